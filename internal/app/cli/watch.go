package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/tools/feed"
)

type change client.Event

func (c change) text() string {
	if c.Kind == "reset" {
		return "reset  (changes were missed; list the bucket again)"
	}
	return fmt.Sprintf("%-6s %s", c.Kind, c.Name)
}

func (a *app) newWatchCommand() *cobra.Command {
	var after string
	cmd := &cobra.Command{
		Use:               "watch [PREFIX]",
		Short:             "Print the bucket's writes and deletes as they happen",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.withHub(func(cmd *cobra.Command, hub *client.Client, args []string) error {
			if len(args) == 1 && drivers.CleanPrefix(args[0]) == "" {
				a.out.warnIf("PREFIX names nothing, so this watches the whole bucket")
			}
			return feed.Follow(cmd.Context(), hub, drivers.CleanPrefix(append(args, "")[0]), after, feed.Observer{
				Started: func() { a.out.hint("Watching. Press Ctrl-C to stop.") },
				Dropped: func(err error) { a.out.hint("Reconnecting: " + err.Error()) },
				Changed: func(event client.Event) error { return a.out.print(change(event)) },
			})
		}),
	}
	cmd.Flags().StringVar(&after, "after", "", "go on after the event with this `ID`, which --json shows")
	return cmd
}
