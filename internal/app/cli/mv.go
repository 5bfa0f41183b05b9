package cli

import (
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/internal/tools/relocate"
)

const relocateHelp = `
All names are on the hub. A file goes inside TARGET if that is a folder or ends in /.
A folder goes inside if TARGET ends in / and SOURCE does not; otherwise it becomes TARGET.
If any file would be replaced, nothing is done without --overwrite.`

type relocatedFile struct {
	relocate.Result
	verb string
}

func (f relocatedFile) text() string {
	line := f.verb + " " + f.From + " to " + f.To
	if f.Replaced {
		line += ", in place of another file"
	}
	return line
}

func (a *app) newMvCommand() *cobra.Command {
	return a.relocating(relocate.Request{Move: true}, "moved", "would move", &cobra.Command{
		Use:     "mv SOURCE... TARGET",
		Short:   "Move or rename files on the hub",
		Example: "  stowhub mv draft.txt final.txt\n  stowhub mv a.jpg b.jpg photos/\n  stowhub mv -r photos pictures",
	})
}

func (a *app) newCpCommand() *cobra.Command {
	return a.relocating(relocate.Request{}, "copied", "would copy", &cobra.Command{
		Use:     "cp SOURCE... TARGET",
		Short:   "Copy files on the hub",
		Example: "  stowhub cp notes.txt notes-old.txt\n  stowhub cp -r site archive/",
	})
}

func (a *app) relocating(request relocate.Request, verb, dryVerb string, cmd *cobra.Command) *cobra.Command {
	var parallel int
	cmd.Long, cmd.Args, cmd.ValidArgsFunction = cmd.Short+"."+relocateHelp, cobra.MinimumNArgs(2), cobra.NoFileCompletions
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		// An unset shell variable must not stand for the top folder.
		if slices.Contains(args, "") {
			return usagef("a name is empty")
		}
		request.Sources, request.Target, request.Warn = args[:len(args)-1], args[len(args)-1], a.out.warn
		if request.Hub, err = a.connect(); err != nil {
			return err
		}
		jobs, err := request.Plan(cmd.Context())
		if errors.As(err, new(relocate.Misuse)) {
			return usageError{err}
		}
		if err != nil {
			return err
		}
		if request.DryRun {
			verb = dryVerb
		}
		return runBatch(cmd.Context(), a.out, jobs, parallel, func(done relocate.Result) result { return relocatedFile{done, verb} })
	}
	cmd.Flags().BoolVarP(&request.Recursive, "recursive", "r", false, "take folders, with all that they hold")
	cmd.Flags().BoolVar(&request.Merge, "merge", false, "let a folder become a TARGET that exists, and mix their files")
	cmd.Flags().BoolVar(&request.Overwrite, "overwrite", false, "replace files that differ at the target")
	cmd.Flags().BoolVar(&request.DryRun, "dry-run", false, "print what would be done, and change nothing")
	addParallelFlag(cmd, &parallel, defaultParallel)
	return cmd
}
