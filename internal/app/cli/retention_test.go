package cli

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// makeFolder makes the data folder that a hub would use here.
func (s *shell) makeFolder(fill func(*disk.Driver)) {
	store := kit.Must(disk.Open("stowhub-data", disk.Options{}))
	fill(store)
	s.check(store.Close())
}

func TestRetention(t *testing.T) {
	for _, hub := range []string{"running", "stopped"} {
		t.Run(hub, func(t *testing.T) {
			s, photos := newShell(t), s3access.NewBucket("photos", "ann")
			s.makeFolder(func(store *disk.Driver) { kit.Must(s3access.New(store, 0).CreateBucket(t.Context(), photos)) })
			address, where := s.key.Address(), []string{"--store", "stowhub-data", "--address", s.key.Address()}
			if hub == "running" {
				s.startWholeHub("")
				where = nil
			}
			there := func(args ...string) []string { return append(args, where...) }

			s.ok("retention", "set", "photos", "--keep-days", "30", "--max-megabytes", "5")
			s.wantFailure(exitOK, "shortens the time from 30 days to 2", "retention", "set", "photos", "--keep-days", "2")
			s.wantOutput("Bucket         "+photos.Storage+"\nRetention      2 days, set for this bucket\nRoom           5 MB, set for this bucket\nOld versions   0 (0 B)",
				"retention", "show", "photos")
			var status retentionStatus
			s.decode(&status, "retention", "set", "photos", "--inherit")
			kit.Equal(t, status, retentionStatus{Bucket: photos.Storage})

			s.ok("retention", "set", address, "--keep-days", "1")
			s.putText("first", "d/f", where...)
			s.putText("other", "d-old/f", where...)
			then := now()
			s.ok(there("rm", "d/f", "d-old/f")...)
			s.wantOutput("d-old/f\nd/f", there("ls", "--deleted")...)
			s.ok(there("get", "--at", then, "d", "out")...)
			s.wantFiles("out", map[string]string{"f": "first"})
			listed := s.ok("retention", "versions", address, "d/f")
			s.wantOutput(listed, there("versions", "d/f")...)
			s.wantOutput("first", there("get", "--version", strings.Fields(listed)[5], "d/f", "-")...)

			_, stderr := s.run(exitOK, "retention", "rollback", address, "--to", then, "d", "--yes", "--store", "stowhub-data")
			s.wantOutput("d/f", there("ls")...)
			s.undo(stderr)
			s.wantOutput("", there("ls")...)

			s.wantFailure(exitUsage, "add --yes", "retention", "purge", address)
			kit.Equal(t, s.answering("n\n", "retention", "purge", address), exitFailure)
			s.wantOutput("Old versions purged: 0", "retention", "purge", address, "--before", then, "--yes")
			s.wantOutput("Old versions purged: 4", "retention", "purge", address, "--prefix", "d", "--yes")
			s.decode(&status, "retention", "show", address)
			kit.Equal(t, status.Versions, drivers.Usage{Files: 2, Bytes: 5})
		})
	}
}

func TestRollbackAndListingsFollowPages(t *testing.T) {
	const files = versions.PageSize + 1
	s, then := newShell(t), now()
	s.makeFolder(func(store *disk.Driver) {
		s.check(kit.Must(versions.Attach(t.Context(), store, nil)).Set(t.Context(), s.key.Address(), versions.Settings{KeepDays: new(1.0)}))
		var group errgroup.Group
		group.SetLimit(64)
		for i := range files {
			group.Go(func() error {
				_, err := store.Write(t.Context(), drivers.Path{Bucket: s.key.Address(), Name: fmt.Sprint(i)}, strings.NewReader(""), drivers.WriteOptions{})
				return err
			})
		}
		s.check(group.Wait())
	})
	count := func(args ...string) int { return len(strings.Fields(s.ok(args...))) }
	_, stderr := s.run(exitOK, "retention", "rollback", s.key.Address(), "--to", then, "--yes")
	kit.Equal(t, count("ls", "--deleted", "--store", "stowhub-data", "--address", s.key.Address()), files)
	s.startWholeHub("")
	kit.Equal(t, count("ls", "--deleted"), files)
	s.undo(stderr)
	kit.Equal(t, count("ls"), files)
	_, stderr = s.run(exitOK, "rollback", "--to", then, "--yes")
	kit.Equal(t, count("ls"), 0)
	s.undo(stderr)
	kit.Equal(t, count("ls"), files)
}
