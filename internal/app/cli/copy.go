package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/internal/tools/hubcopy"
)

type copiedFile hubcopy.Result

func (f copiedFile) text() string {
	if f.Copied {
		return "copied " + f.Name
	}
	return "same   " + f.Name
}

func (a *app) newCopyCommand() *cobra.Command {
	var move hubcopy.Copy
	var from, to string
	var parallel int
	cmd := &cobra.Command{
		Use:   "copy --from URL --to URL",
		Short: "Copy the key's bucket from one Gaia hub to another",
		Long: `Copy every file of the key's bucket from one Gaia hub to another, and verify each copy.
Nothing is deleted. Run it again to resume.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if from == "" || to == "" || strings.TrimRight(from, "/") == strings.TrimRight(to, "/") {
				return usagef("copy needs the URLs of two hubs, as --from and --to")
			}
			key, err := a.loadKey()
			if err == nil {
				move.From, err = a.connectTo(from, key)
			}
			if err == nil {
				move.To, err = a.connectTo(to, key)
			}
			if err != nil {
				return err
			}
			move.WantSizes, move.Warn = a.out.showsProgress(), a.out.warn
			jobs, err := move.Prepare(cmd.Context())
			if err != nil {
				return err
			}
			return runBatch(cmd.Context(), a.out, jobs, parallel, func(file hubcopy.Result) result { return copiedFile(file) })
		},
	}
	cmd.Flags().StringVar(&from, "from", "", "`URL` of the hub to read")
	cmd.Flags().StringVar(&to, "to", "", "`URL` of the hub to write")
	cmd.Flags().BoolVar(&move.Overwrite, "overwrite", false, "replace files that differ at the target")
	addParallelFlag(cmd, &parallel, defaultParallel)
	return cmd
}
