package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/tools/history"
	"github.com/stowhub/stowhub/internal/tools/remove"
)

const rollbackHelp = `Put a file, a folder or the whole bucket back as it was at TIME: deleted files come back, replaced
ones get their old content, and newer ones are deleted. No bytes move, and it can itself be undone.

PREFIX is a file or a folder, so photos does not cover photos-old. In ` + remove.Guarded + `, missing
files come back and nothing else changes, unless PREFIX names it.

` + timeForms

const whyUnknown = "left as it is: nothing tells what the name held before, since versions were off then or have been removed"

type rolledBackFile struct {
	client.RollbackChange
	DryRun bool `json:"dryRun,omitempty"`
}

func (f rolledBackFile) text() string {
	if f.DryRun {
		return "would " + f.Action + " " + f.Name
	}
	return strings.TrimSuffix(f.Action, "e") + "ed " + f.Name
}

type rollbackSummary struct {
	To        time.Time `json:"to"`
	Undeleted int       `json:"undeleted"`
	Reverted  int       `json:"reverted"`
	Deleted   int       `json:"deleted"`
	Failed    int       `json:"failed"`
	UndoTo    time.Time `json:"undoTo,omitzero"`
	DryRun    bool      `json:"dryRun,omitempty"`
}

func (s rollbackSummary) changes() int { return s.Undeleted + s.Reverted + s.Deleted }

func (s rollbackSummary) text() string {
	form := "Rolled back to %s: %d undeleted, %d reverted, %d deleted."
	if s.DryRun {
		form = "A rollback to %s would undelete %d, revert %d and delete %d."
	}
	return fmt.Sprintf(form, s.To.Format(time.RFC3339Nano), s.Undeleted, s.Reverted, s.Deleted)
}

func summarize(to time.Time, changes []client.RollbackChange, dryRun bool) rollbackSummary {
	s := rollbackSummary{To: to.UTC(), DryRun: dryRun}
	for _, change := range changes {
		switch action := versions.Action(change.Action); {
		case failureOf(change) != "":
			s.Failed++
		case action == versions.Undelete:
			s.Undeleted++
		case action == versions.Revert:
			s.Reverted++
		default:
			s.Deleted++
		}
	}
	return s
}

func failureOf(change client.RollbackChange) string {
	if versions.Action(change.Action) == versions.Unknown {
		return whyUnknown
	}
	return change.Error
}

// rollbackCommand is shared by the owner's command and the operator's.
type rollbackCommand struct {
	*app
	cmd         *cobra.Command
	to          time.Time
	yes, dryRun bool
}

func (a *app) newRollbackCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "rollback --to TIME [PREFIX]",
		Short:             "Put files back as they were at a time",
		Example:           "  stowhub rollback --to 2h photos\n  stowhub rollback --to 2030-01-31 --dry-run",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	c := a.addRollbackFlags(cmd)
	cmd.RunE = a.withHub(func(_ *cobra.Command, hub *client.Client, args []string) error { return c.rollBack(hub, args) })
	return cmd
}

func (a *app) addRollbackFlags(cmd *cobra.Command) *rollbackCommand {
	c := &rollbackCommand{app: a, cmd: cmd}
	cmd.Long = rollbackHelp
	to := cmd.Flags().String("to", "", "the `TIME` to go back to")
	cmd.Flags().BoolVarP(&c.yes, "yes", "y", false, "do not ask; without a terminal, nothing changes otherwise")
	cmd.Flags().BoolVarP(&c.dryRun, "dry-run", "n", false, "only show what would change")
	checkFirst(cmd, func() (err error) {
		if !cmd.Flags().Changed("to") {
			return usagef("say how far to go back, such as --to 2h")
		}
		c.to, err = a.parseTime("to", *to)
		return err
	})
	return c
}

// rollBack takes the optional PREFIX.
func (c *rollbackCommand) rollBack(past history.History, prefix []string) error {
	ctx, typed := c.cmd.Context(), ""
	if len(prefix) > 0 {
		typed = prefix[0]
		if c.out.warnIf(widened(typed)); typed == "" {
			c.out.warnIf("PREFIX is empty, so this covers the whole bucket")
		}
	}
	plan, err := history.RollBack(ctx, past, typed, c.to, true)
	if err != nil {
		return err
	}
	planned := summarize(c.to, plan.Changes, true)
	if c.dryRun || !c.yes || planned.changes() == 0 {
		if err := cmp.Or(c.printChanges(plan.Changes, true, true), c.out.print(planned)); err != nil || c.dryRun {
			return err
		}
	}
	if planned.changes() == 0 {
		c.out.hint("Nothing is changed. 'stowhub ls --deleted' and 'stowhub versions NAME' tell when a file went or was replaced.")
		return leftAlone(planned)
	}
	if planned.Undeleted > 0 {
		c.out.hint("Private marks stay as they are now, so a file that comes back outside of one is public if its bucket is.")
	}
	if err := c.confirm(ctx, c.yes); err != nil {
		return err
	}
	done, err := history.RollBack(ctx, past, typed, c.to, false)
	summary := summarize(c.to, done.Changes, false)
	// A first step that failed tells no time, though it may have changed files.
	summary.UndoTo = cmp.Or(done.StartedAt, plan.StartedAt)
	printErr := c.printChanges(done.Changes, false, c.yes)
	if err == nil || c.out.json {
		printErr = cmp.Or(printErr, c.out.print(summary))
	}
	if err != nil {
		c.out.warn("", "the rollback may be done in part; run it again with --to "+history.FormatTime(c.to)+" for the rest")
	}
	c.out.hint("To undo it: " + c.undoCommand(summary.UndoTo))
	return cmp.Or(errors.Join(err, printErr), leftAlone(summary))
}

// printChanges always prints the failures. The rest a person has just seen, and agreed to.
func (c *rollbackCommand) printChanges(changes []client.RollbackChange, isPlan, all bool) (err error) {
	for _, change := range changes {
		switch failure := failureOf(change); {
		case failure != "" && c.dryRun:
			c.out.warn(change.Name, failure)
		case failure != "":
			c.out.tell(problem{Name: change.Name, Error: failure, ExitCode: exitPartial})
		case all && err == nil:
			err = c.out.print(rolledBackFile{change, isPlan})
		}
	}
	return err
}

func leftAlone(s rollbackSummary) error {
	if s.Failed == 0 {
		return nil
	}
	return fmt.Errorf("%w: %d of %d were not rolled back", errPartial, s.Failed, s.Failed+s.changes())
}

// undoCommand repeats the flags that choose the bucket, but for --association, which is a secret.
func (c *rollbackCommand) undoCommand(to time.Time) string {
	words := []string{commandName(os.Args[0]) + strings.TrimPrefix(c.cmd.CommandPath(), c.cmd.Root().Name())}
	for _, name := range []string{"hub", "key", "store", "config", "encryption-key"} {
		if flag := c.cmd.Flag(name); flag != nil && flag.Changed {
			words = append(words, "--"+name, shellWord(flag.Value.String()))
		}
	}
	words = append(words, "--to", history.FormatTime(to))
	if c.cmd.ArgsLenAtDash() >= 0 {
		words = append(words, "--")
	}
	for _, arg := range c.cmd.Flags().Args() {
		if arg != "" {
			words = append(words, shellWord(arg))
		}
	}
	return strings.Join(words, " ")
}
