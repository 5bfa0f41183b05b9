package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/internal/tools/backup"
)

type listedSnapshot struct {
	backup.Snapshot
	// RawPaths repeats Paths if one of them is not UTF-8, which a JSON string cannot hold.
	RawPaths [][]byte `json:"rawPaths,omitempty"`
}

func listSnapshot(s backup.Snapshot) listedSnapshot {
	listed := listedSnapshot{Snapshot: s}
	if slices.ContainsFunc(s.Paths, func(path string) bool { return !utf8.ValidString(path) }) {
		for _, path := range s.Paths {
			listed.RawPaths = append(listed.RawPaths, []byte(path))
		}
	}
	return listed
}

func (s listedSnapshot) text() string {
	if s.Damage != nil {
		return s.ID + "  damaged"
	}
	line := fmt.Sprintf("%s  %s  %s:%s  files %d, size %s", s.ID, s.Time.Local().Format(time.DateTime), s.Host, strings.Join(s.Paths, ", "), s.Files, humanize.IBytes(uint64(s.Bytes)))
	if s.Unread > 0 {
		line += fmt.Sprint(", unread ", s.Unread)
	}
	if s.Changed > 0 {
		line += fmt.Sprint(", changed ", s.Changed)
	}
	return line
}

func (a *app) newSnapshotsCommand() *cobra.Command {
	return a.withBackups(&cobra.Command{
		Use:     "snapshots [SNAPSHOT [PATH]]",
		Short:   "List the backups, oldest first, or the files of one",
		Long:    "List the backups, oldest first. With a snapshot's id, or latest, list its files, or those under PATH.",
		Example: "  stowhub snapshots\n  stowhub snapshots latest photos/2026",
		Args:    cobra.MaximumNArgs(2),
	}, func(ctx context.Context, repo *backup.Repository, args []string) error {
		if len(args) > 0 {
			return a.listSnapshotFiles(ctx, repo, args[0], a.pathInSnapshot(args[1:]))
		}
		all, verdict := repo.Snapshots(ctx)
		for _, s := range all {
			if s.Damage != nil {
				a.out.failure(s.ID, s.Damage)
				verdict = reportedError{s.Damage}
			} else if err := a.out.print(listSnapshot(s)); err != nil {
				return err
			}
		}
		return verdict
	})
}

// pathInSnapshot returns an optional last argument.
func (a *app) pathInSnapshot(args []string) string {
	if len(args) == 0 {
		return ""
	}
	if args[0] == "" {
		a.out.warn("", "PATH is empty, so it stands for the whole snapshot; leave it out if that is meant")
	}
	return args[0]
}
