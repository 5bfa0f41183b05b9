package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/internal/tools/backup"
)

type verified backup.Verified

func (v verified) text() string {
	return fmt.Sprintf("Verified. Snapshots: %d, blocks: %d, problems: %d", v.Snapshots, v.Blocks, v.Problems)
}

func (a *app) newVerifyCommand() *cobra.Command {
	return a.withBackups(&cobra.Command{
		Use:   "verify [SNAPSHOT...]",
		Short: "Download and check the backups, and name the files that could not be restored",
	}, func(ctx context.Context, repo *backup.Repository, args []string) error {
		snapshots, err := repo.Named(ctx, args)
		if err != nil {
			return err
		}
		for _, s := range snapshots {
			if s.Changed > 0 {
				a.out.warn(s.ID, fmt.Sprintf("files that changed while they were read: %d; 'stowhub snapshots %s' marks them", s.Changed, s.ID))
			}
		}
		totals, err := repo.Verify(ctx, snapshots, a.out.observer())
		if err == nil {
			err = a.out.print(verified(totals))
		}
		if err == nil && totals.Problems > 0 {
			a.out.hint("Remove each damaged block with 'stowhub rm', back up again, and verify the new snapshot.")
			return reportedError{errChecksFailed}
		}
		return err
	})
}
