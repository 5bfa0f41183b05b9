package cli

import (
	"context"
	"errors"
	"fmt"
	"syscall"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/backup"
)

type restored backup.Restored

func (r restored) text() string {
	line := fmt.Sprintf("Restored. Files: %d (%s), failed: %d", r.Files, humanize.IBytes(uint64(r.Bytes)), r.Failed)
	if r.Present > 0 {
		line += fmt.Sprint(", already there: ", r.Present)
	}
	return line
}

func (a *app) newRestoreCommand() *cobra.Command {
	return a.withBackups(&cobra.Command{
		Use:     "restore SNAPSHOT DIR [PATH]",
		Short:   "Write a snapshot, or one path in it, into a folder",
		Long:    "Write a snapshot, or one path in it, into a folder. Nothing there is replaced.\nRun it again to go on after an interruption.\nSNAPSHOT is an id from 'stowhub snapshots', or latest.",
		Example: "  stowhub restore latest ./restored\n  stowhub restore 3fa9c41b07de ./restored photos/2026",
		Args:    cobra.RangeArgs(2, 3),
	}, func(ctx context.Context, repo *backup.Repository, args []string) error {
		named, err := repo.Named(ctx, args[:1])
		if err != nil {
			return err
		}
		snapshot, within := named[0], a.pathInSnapshot(args[2:])
		a.out.hint("Restoring " + listSnapshot(snapshot).text())
		if snapshot.Unread > 0 {
			a.out.warn(snapshot.ID, fmt.Sprint("it lacks what could not be read at the time. Files and folders: ", snapshot.Unread))
		}
		for _, path := range snapshot.Empty {
			a.out.warn(path, "it held no data at the time; 'stowhub snapshots' lists the earlier ones")
		}
		total := snapshot.Bytes
		if within != "" {
			total = unknownTotal
		}
		stop := a.out.startProgress(total)
		totals, err := repo.Restore(ctx, snapshot, within, args[1], a.out.observer())
		if stop(); err == nil {
			err = a.out.print(restored(totals))
		} else if errors.Is(err, context.Canceled) || errors.Is(err, client.ErrUnavailable) || errors.Is(err, syscall.ENOSPC) {
			a.out.hint("To go on, restore " + snapshot.ID + " into the same folder again. What has arrived is kept.")
		}
		if err == nil && totals.Failed > 0 {
			return reportedError{errPartial}
		}
		return err
	})
}
