package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/internal/tools/backup"
)

type forgotten struct {
	Snapshots   int  `json:"snapshots"`
	FreedBlocks int  `json:"freedBlocks"`
	DryRun      bool `json:"dryRun"`
}

func (f forgotten) text() string {
	if f.DryRun {
		return fmt.Sprint("Would forget. Snapshots: ", f.Snapshots)
	}
	return fmt.Sprintf("Forgot. Snapshots: %d, blocks freed: %d", f.Snapshots, f.FreedBlocks)
}

func (a *app) newForgetCommand() *cobra.Command {
	var keep backup.Keep
	var dryRun bool
	cmd := a.withBackups(&cobra.Command{
		Use:     "forget [SNAPSHOT...]",
		Short:   "Remove snapshots, by name or by keep rules, and free their blocks",
		Long:    "Remove the named snapshots, or all that no keep rule holds, and free the blocks that none needs.\nThe rules apply to each backed-up path, or set of paths, of each machine by itself.\nAn empty or incomplete snapshot pushes no full one out.",
		Example: "  stowhub forget --keep-last 10 --keep-daily 7 --keep-monthly 12",
		Args: func(_ *cobra.Command, args []string) error {
			if (len(args) == 0) == (keep == backup.Keep{}) || min(keep.Last, keep.Hourly, keep.Daily, keep.Weekly, keep.Monthly, keep.Yearly) < 0 {
				return usagef("name snapshots, or give keep rules of 1 or more such as --keep-last 10, but not both")
			}
			return nil
		},
	}, func(ctx context.Context, repo *backup.Repository, args []string) error {
		doomed, err := repo.Named(ctx, args)
		if err != nil {
			return err
		}
		if len(args) == 0 {
			doomed = keep.Expired(doomed, time.Now(), a.out.observer())
		}
		return a.forget(ctx, repo, doomed, dryRun)
	})
	cmd.Flags().IntVar(&keep.Last, "keep-last", 0, "keep the newest `N`")
	for name, rule := range map[string]*int{"hourly": &keep.Hourly, "daily": &keep.Daily, "weekly": &keep.Weekly, "monthly": &keep.Monthly, "yearly": &keep.Yearly} {
		cmd.Flags().IntVar(rule, "keep-"+name, 0, "keep `N` "+name+" ones")
	}
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "list what would go, and change nothing")
	return cmd
}

func (a *app) forget(ctx context.Context, repo *backup.Repository, doomed []backup.Snapshot, dryRun bool) (err error) {
	for _, s := range doomed {
		if !dryRun {
			err = repo.Forget(ctx, s)
		}
		if err == nil {
			err = a.out.print(listSnapshot(s))
		}
		if err != nil {
			return err
		}
	}
	totals := forgotten{Snapshots: len(doomed), DryRun: dryRun}
	if !dryRun {
		if totals.FreedBlocks, err = repo.Sweep(ctx, a.out.observer()); err != nil {
			return err
		}
	}
	return a.out.print(totals)
}
