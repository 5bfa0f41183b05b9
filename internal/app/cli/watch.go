package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/pause"
)

const watchRetry = time.Second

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
			return a.watch(cmd.Context(), hub, drivers.CleanPrefix(append(args, "")[0]), after)
		}),
	}
	cmd.Flags().StringVar(&after, "after", "", "go on after the event with this `ID`, which --json shows")
	return cmd
}

// watch reconnects for ever once it has been connected, and misses nothing meanwhile.
func (a *app) watch(ctx context.Context, hub *client.Client, prefix, after string) error {
	for everConnected, connected := false, false; ; {
		for event, err := range hub.Watch(ctx, prefix, after) {
			switch {
			case err != nil && (!everConnected || !errors.Is(err, client.ErrUnavailable) || ctx.Err() != nil):
				return err
			case err != nil && connected:
				a.out.hint("Reconnecting: " + err.Error())
			case err == nil && !everConnected:
				a.out.hint("Watching. Press Ctrl-C to stop.")
			}
			if connected = err == nil; !connected {
				break
			}
			if after, everConnected = event.ID, true; event.Kind != "" && event.Kind != "ready" {
				if err := a.out.print(change(event)); err != nil {
					return err
				}
			}
		}
		if !pause.For(ctx, watchRetry) {
			return ctx.Err()
		}
	}
}
