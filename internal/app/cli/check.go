package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers/disk"
)

var errStoreDamaged = errors.New("the store has problems")

type finding struct {
	Kind     disk.ProblemKind `json:"kind"`
	Path     string           `json:"path,omitempty"`
	Detail   string           `json:"detail"`
	Repaired bool             `json:"repaired"`
}

func (f finding) text() string {
	line := fmt.Sprintf("%-8s %s", f.Kind, f.Detail)
	if f.Path != "" {
		line = fmt.Sprintf("%-8s %s: %s", f.Kind, f.Path, f.Detail)
	}
	if f.Repaired {
		line += " (repaired)"
	}
	return line
}

type checkSummary struct {
	Files    int64 `json:"files"`
	Contents int64 `json:"contents"`
	Problems int   `json:"problems"`
	Repaired int   `json:"repaired"`
}

func (s checkSummary) text() string {
	return fmt.Sprintf("Checked. Files: %d, contents: %d, problems: %d, repaired: %d", s.Files, s.Contents, s.Problems, s.Repaired)
}

var remedies = []struct {
	kind   disk.ProblemKind
	advice string
}{
	{disk.DamagedFile, "Upload a damaged file again, under any name, to heal every file with that content; or delete it. 'stowhub check --repair --from DIR' takes the bytes from a copy of the folder."},
	{disk.LostName, "What is lost has to be stored again, unless a mirror has it; until then an older version may stand in its place. 'stowhub check --repair' accepts the loss and reports it once; after that the hub starts."},
	{disk.BadIndex, "'stowhub check --repair' mends the index."},
	{disk.BadCopy, "'stowhub check --repair' writes a harmed file's records again from their second copy."},
	{disk.ClosedBucket, "A closed bucket answers 503 until you decide on it; see 'stowhub reopen --help'."},
	{disk.Orphan, "Orphans are harmless. The next start or 'stowhub check --repair' sets aside those that may matter."},
	{disk.SetAside, "What is set aside stays until you remove it. It is in the store's folder lost/, or listed by 'stowhub ls --store DIR --lost'."},
}

func (a *app) newCheckCommand() *cobra.Command {
	var opts disk.CheckOptions
	var from string
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Verify a data folder, and name its damaged files",
		Long: `Read all of a data folder's journal, compare its index with that, verify the hash of every content
and look for orphans. Stop the hub first. Without --repair nothing is changed, and a repair sets
aside whatever may be the last copy of anything.`,
		Args: cobra.NoArgs,
	}
	chooseFolder := a.addDataFolderFlags(cmd)
	cmd.Flags().BoolVar(&opts.Repair, "repair", false, "mend what can be mended")
	cmd.Flags().StringVar(&from, "from", "", "with --repair: take the bytes of damaged files from `DIR`, a copy of the folder with the same key")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if cmd.Flags().Changed("from") && (from == "" || !opts.Repair) {
			return usagef("--from needs a folder, and --repair")
		}
		cfg, key, err := chooseFolder()
		if err != nil {
			return err
		}
		if opts.Key = key; from != "" {
			if cfg.SharesFolderWith(config.ForFolder(from)) {
				return usagef("--from must name another folder")
			}
			if opts.From, err = disk.Open(from, disk.Options{Key: key, ReadOnly: true, Logger: a.warnings()}); errors.Is(err, disk.ErrKey) {
				return fmt.Errorf("--from: the copy has another %w than this folder; one from before a rekey gets the new one with 'stowhub rekey --store DIR --encryption-key OLD --new-key NEW'", disk.ErrKey)
			} else if err != nil {
				return fmt.Errorf("--from: %w", err)
			}
			defer opts.From.Close()
		}
		var stopProgress func()
		opts.Progress, stopProgress = a.out.lateProgress()
		report, err := disk.Check(cmd.Context(), cfg.Disk.StorageRootDirectory, opts)
		stopProgress()
		if err != nil {
			return err
		}
		return a.printCheck(report)
	}
	return cmd
}

func (a *app) printCheck(report disk.CheckReport) error {
	summary := checkSummary{Files: report.Files, Contents: report.Contents}
	remaining := map[disk.ProblemKind]bool{}
	for _, problem := range report.Problems {
		if problem.Kind != disk.SetAside {
			summary.Problems++
		}
		if problem.Repaired {
			summary.Repaired++
		} else {
			remaining[problem.Kind] = true
		}
		if err := a.out.print(finding(problem)); err != nil {
			return err
		}
	}
	if err := a.out.print(summary); err != nil {
		return err
	}
	for _, remedy := range remedies {
		if remaining[remedy.kind] {
			a.out.hint(remedy.advice)
		}
	}
	delete(remaining, disk.SetAside)
	if delete(remaining, disk.Orphan); len(remaining) > 0 {
		return reportedError{errStoreDamaged}
	}
	return nil
}
