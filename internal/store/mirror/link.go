package mirror

import (
	"context"
	"errors"
	"hash/maphash"
	"iter"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/pause"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/store/transfer"
)

const (
	batchChanges = 1024
	// A rescan leaves most of the link to the changes that are waiting.
	parallelChanges, parallelRescans = 32, 8
	lockStripes                      = 1024
	// gatherTime lets a trickle of changes share the mirror's syncs.
	gatherTime = 20 * time.Millisecond
)

// link is one connection to the mirror's store.
type link struct {
	*Mirror
	store    drivers.DriverModel
	copier   *transfer.Copier
	exposure transfer.Exposure

	// Under its lock a path is read and then written, so the last write is of the latest file.
	locks [lockStripes]sync.Mutex
	seed  maphash.Seed

	needsRescan atomic.Bool
	// loss is set until a rescan has given back what the primary lost.
	loss        atomic.Pointer[loss]
	savedStatus Status

	pairingMu sync.Mutex
	pairedAt  time.Time
	// skipped holds what failed for each file since the last rescan began. Mirror.mu guards it.
	skipped map[drivers.Path]step
}

func newLink(m *Mirror, store drivers.DriverModel, exposure transfer.Exposure) *link {
	return &link{Mirror: m, store: store, exposure: exposure, copier: transfer.NewCopier(m.primary, store, exposure), seed: maphash.MakeSeed(), skipped: map[drivers.Path]step{}}
}

// follow sends the change log, a batch at a time.
func (l *link) follow(ctx context.Context) error {
	for {
		last, newer := l.primary.LastChange()
		position, readAt := l.Status().Position, time.Now()
		if position == last {
			select {
			case <-newer:
				l.Status()
				pause.For(ctx, gatherTime)
				continue
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		changes, err := l.primary.Changes(ctx, position, batchChanges)
		if errors.Is(err, drivers.ErrChangesGone) {
			l.log.Warn("the mirror has fallen out of the change log, and is rescanned")
			l.needsRescan.Store(true)
			if l.loss.Load() != nil {
				l.loss.Store(&loss{})
			}
			l.update(func(s *Status) { s.Position, s.RescannedAt = last, time.Time{} })
			continue
		}
		if err == nil {
			err = l.send(ctx, changes)
		}
		if err != nil {
			return err
		}
		newest, _ := l.primary.LastChange()
		l.update(func(s *Status) {
			if s.Position = changes[len(changes)-1].Number; s.Position == newest {
				s.BehindSince = time.Time{}
			} else if s.Position >= last {
				s.BehindSince = readAt
			}
		})
	}
}

func (l *link) send(ctx context.Context, changes []drivers.Change) error {
	// Each is true for a path that was deleted.
	closing, files, opening, accounts := map[drivers.Path]bool{}, map[drivers.Path]bool{}, map[drivers.Path]bool{}, map[drivers.Path]bool{}
	for _, change := range changes {
		paths := files
		if _, isAccount := auth.AccountOf(change.Path); isAccount {
			paths = accounts
		} else if records.IsS3Record(change.Path) {
			if paths = closing; s3access.OpensBucket(ctx, l.primary, change.Path) {
				paths = opening
			}
		}
		paths[change.Path] = paths[change.Path] || change.Deleted
	}
	// Accounts go last, so that a prefix turns public only once its secrets are gone. One that makes
	// a file private is sent ahead by the copier. An S3 record goes first unless its bucket is public.
	for _, paths := range []map[drivers.Path]bool{closing, files, opening, accounts} {
		err := l.eachPath(ctx, parallelChanges, withoutErrors(maps.Keys(paths)), func(ctx context.Context, path drivers.Path) error {
			if paths[path] {
				return l.sync(ctx, path, mayDelete)
			}
			return l.sync(ctx, path, mayReplace)
		})
		if err != nil {
			return err
		}
	}
	for path := range accounts {
		// What has become private must leave a public mirror, and what has become public must come.
		if bucket, _ := auth.AccountOf(path); l.exposure.Addresses {
			if err := l.eachPath(ctx, parallelChanges, filesOf(ctx, l.primary, bucket), l.syncAs(mayFill)); err != nil {
				return err
			}
		}
	}
	return nil
}

func withoutErrors(paths iter.Seq[drivers.Path]) iter.Seq2[drivers.Path, error] {
	return func(yield func(drivers.Path, error) bool) {
		paths(func(path drivers.Path) bool { return yield(path, nil) })
	}
}

func filesOf(ctx context.Context, store drivers.DriverModel, bucket string) iter.Seq2[drivers.Path, error] {
	return func(yield func(drivers.Path, error) bool) {
		drivers.Files(ctx, store, bucket, "")(func(file drivers.FileInfo, err error) bool {
			return yield(drivers.Path{Bucket: bucket, Name: file.Name}, err)
		})
	}
}

func (l *link) eachPath(ctx context.Context, parallel int, paths iter.Seq2[drivers.Path, error], do step) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallel)
	for path, err := range paths {
		group.Go(func() error {
			if err != nil || !l.copier.Takes(path) {
				return err
			}
			return l.doOrSkip(ctx, path, do)
		})
		if ctx.Err() != nil {
			break
		}
	}
	cancelled := ctx.Err()
	if err := group.Wait(); err != nil {
		return err
	}
	return cancelled
}
