package cli

import (
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/internal/tools/filter"
)

// filterFlags choose what put, sync and backup leave out.
type filterFlags struct {
	patterns, files []string
	oneFileSystem   bool
}

func addFilterFlags(cmd *cobra.Command) *filterFlags {
	f := new(filterFlags)
	cmd.Flags().StringArrayVar(&f.patterns, "exclude", nil, "leave out what matches `PATTERN`, such as '*.tmp', cache/ or /top/only; may be repeated")
	cmd.Flags().StringArrayVar(&f.files, "exclude-from", nil, "`FILE` with one --exclude pattern a line; may be repeated")
	cmd.Flags().BoolVar(&f.oneFileSystem, "one-file-system", false, "leave out folders on which another file system is mounted")
	return f
}

// rules puts the command line's patterns last, so that they overrule a file's.
func (f *filterFlags) rules() (filter.Rules, error) {
	rules := filter.Rules{OneFileSystem: f.oneFileSystem}
	for _, file := range f.files {
		if file == "" {
			return rules, usagef("--exclude-from is empty: name a file of patterns")
		}
		if err := rules.AddFile(file); err != nil {
			return rules, usagef("--exclude-from: %w", err)
		}
	}
	for _, pattern := range f.patterns {
		if err := rules.Add(pattern); err != nil {
			return rules, usagef("--exclude: %w", err)
		}
	}
	return rules, nil
}
