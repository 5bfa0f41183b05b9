package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/internal/tools/backup"
)

type listedSnapshot backup.Snapshot

func (s listedSnapshot) text() string {
	if s.Damage != nil {
		return s.ID + "  damaged"
	}
	line := fmt.Sprintf("%s  %s  %s:%s  files %d, size %s", s.ID, s.Time.Local().Format(time.DateTime), s.Host, s.Path, s.Files, humanize.IBytes(uint64(s.Bytes)))
	if s.Unread > 0 {
		line += fmt.Sprint(", unread ", s.Unread)
	}
	return line
}

func (o *output) printSnapshot(s backup.Snapshot) error {
	s.Manifest = nil
	return o.print(listedSnapshot(s))
}

func (a *app) newSnapshotsCommand() *cobra.Command {
	return a.withBackups(&cobra.Command{
		Use:   "snapshots",
		Short: "List the backups, oldest first",
		Args:  cobra.NoArgs,
	}, func(ctx context.Context, repo *backup.Repository, _ []string) error {
		all, verdict := repo.Snapshots(ctx)
		for _, s := range all {
			if s.Damage != nil {
				a.out.failure(s.ID, s.Damage)
				verdict = reportedError{s.Damage}
			} else if err := a.out.printSnapshot(s); err != nil {
				return err
			}
		}
		return verdict
	})
}
