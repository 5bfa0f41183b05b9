package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/backup"
)

type backedUp struct {
	listedSnapshot
	SentBytes int64 `json:"sentBytes"`
}

func (b backedUp) text() string {
	return fmt.Sprintf("%s, sent %s", b.listedSnapshot.text(), humanize.IBytes(uint64(b.SentBytes)))
}

func (o *output) printBackup(result backup.Result) error {
	return o.print(backedUp{listSnapshot(result.Snapshot), result.SentBytes})
}

func (a *app) newBackupCommand() *cobra.Command {
	var watch bool
	var interval time.Duration
	cmd := &cobra.Command{
		Use:   "backup PATH...",
		Short: "Store a sealed snapshot of folders, disk images or block devices",
		Long: `Store one snapshot of folders, files, disk images or block devices, sealed with a password.
Only blocks that the hub lacks are sent. The first backup sets everything up.`,
		Example: "  stowhub backup ~/photos\n  stowhub backup /etc /home --exclude .cache/ --one-file-system",
		Args:    cobra.MinimumNArgs(1),
	}
	flags, filters := a.addRepositoryFlags(cmd), addFilterFlags(cmd)
	cmd.Flags().BoolVar(&watch, "watch", false, "keep running, and back up each change")
	cmd.Flags().DurationVar(&interval, "interval", time.Minute, "with --watch, the `TIME` between two scans")
	cmd.RunE = a.withHub(func(cmd *cobra.Command, hub *client.Client, args []string) error {
		if interval < time.Second || (!watch && cmd.Flags().Changed("interval")) {
			return usagef("--interval goes with --watch, and is 1s or more")
		}
		rules, err := filters.rules()
		if err != nil {
			return err
		}
		source := backup.Source{Paths: args, Rules: rules}
		if err := source.Check(); err != nil {
			return err
		}
		if watch {
			return flags.watchSource(cmd.Context(), hub, source, interval)
		}
		return flags.backUp(cmd.Context(), hub, source)
	})
	return cmd
}

func (f *repositoryFlags) backUp(ctx context.Context, hub *client.Client, source backup.Source) error {
	repo, err := f.open(ctx, hub, true)
	if err != nil {
		return err
	}
	stop := f.out.startProgress(unknownTotal)
	result, err := repo.Backup(ctx, source, f.out.observer())
	if stop(); err == nil {
		err = f.out.printBackup(result)
	} else if result.SentBytes > 0 {
		f.out.hint("Run it again to go on. What has arrived is not sent again.")
	}
	if err == nil && result.Unread+result.Changed > 0 {
		return reportedError{errPartial}
	}
	return err
}

func (f *repositoryFlags) watchSource(ctx context.Context, hub *client.Client, source backup.Source, interval time.Duration) error {
	var repo *backup.Repository
	observer := f.out.observer()
	if err := backup.Retry(ctx, func() (again bool, err error) {
		repo, err = f.open(ctx, hub, true)
		return errors.Is(err, client.ErrUnavailable), err
	}, observer); err != nil {
		return err
	}
	defer f.out.status("")
	f.out.status("Backing up.")
	return repo.Watch(ctx, source, interval, observer, func(result backup.Result) {
		if !result.Unchanged {
			// Backups go on though nobody reads the output.
			_ = f.out.printBackup(result)
		}
		f.out.status(fmt.Sprintf("Up to date at %s, in snapshot %s. Unread: %d. Press Ctrl-C to stop.", time.Now().Format(time.TimeOnly), result.ID, result.Unread))
	})
}
