package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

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
	{disk.DamagedFile, "Upload a damaged file again, under any name, to heal every file with that content; or delete it."},
	{disk.LostName, "A lost file has to be stored again. A repair keeps its bytes, if they are whole, for 'stowhub get --store DIR --lost /'."},
	{disk.BadIndex, "'stowhub check --repair' mends the index."},
	{disk.Orphan, "Orphans are harmless, and 'stowhub check --repair' moves them to lost/."},
}

func (a *app) newCheckCommand() *cobra.Command {
	var repair bool
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Verify a data folder, and name its damaged files",
		Long: `Verify the hash of every content in a data folder, recount its index and look for orphans.
Stop the hub first. Without --repair nothing is changed.`,
		Args: cobra.NoArgs,
	}
	chooseFolder := a.addDataFolderFlags(cmd)
	cmd.Flags().BoolVar(&repair, "repair", false, "mend the index and remove orphans")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, key, err := chooseFolder()
		if err != nil {
			return err
		}
		progress, stopProgress := a.out.lateProgress()
		report, err := disk.Check(cmd.Context(), cfg.Disk.StorageRootDirectory, disk.CheckOptions{Key: key, Repair: repair, Progress: progress})
		stopProgress()
		if err != nil {
			return err
		}
		return a.printCheck(report)
	}
	return cmd
}

func (a *app) printCheck(report disk.CheckReport) error {
	summary := checkSummary{Files: report.Files, Contents: report.Contents, Problems: len(report.Problems)}
	remaining := map[disk.ProblemKind]bool{}
	for _, problem := range report.Problems {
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
	if delete(remaining, disk.Orphan); len(remaining) > 0 {
		return reportedError{errStoreDamaged}
	}
	return nil
}
