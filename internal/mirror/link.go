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
	"github.com/stowhub/stowhub/internal/records"
	"github.com/stowhub/stowhub/internal/transfer"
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
	savedStatus Status
}

func newLink(m *Mirror, store drivers.DriverModel, exposure transfer.Exposure) *link {
	return &link{Mirror: m, store: store, exposure: exposure, copier: transfer.NewCopier(m.primary, store, exposure), seed: maphash.MakeSeed()}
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
				sleep(ctx, gatherTime)
				continue
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		changes, err := l.primary.Changes(ctx, position, batchChanges)
		if errors.Is(err, drivers.ErrChangesGone) {
			l.log.Warn("the mirror has fallen out of the change log, and is rescanned")
			l.needsRescan.Store(true)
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
	files, accounts := map[drivers.Path]bool{}, map[drivers.Path]bool{}
	for _, change := range changes {
		if _, isAccount := auth.AccountOf(change.Path); isAccount {
			accounts[change.Path] = true
		} else {
			files[change.Path] = true
		}
	}
	// Accounts go last, so that a prefix turns public only once its secrets are gone. One that makes
	// a file private is sent ahead by the copier.
	for _, paths := range []map[drivers.Path]bool{files, accounts} {
		if err := l.syncAll(ctx, parallelChanges, withoutErrors(maps.Keys(paths))); err != nil {
			return err
		}
	}
	for path := range accounts {
		// What has become private must leave a public mirror, and what has become public must come.
		if bucket, _ := auth.AccountOf(path); l.exposure.Addresses {
			if err := l.syncAll(ctx, parallelChanges, filesOf(ctx, l.primary, bucket)); err != nil {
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

func (l *link) syncAll(ctx context.Context, parallel int, paths iter.Seq2[drivers.Path, error]) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallel)
	for path, err := range paths {
		group.Go(func() error {
			if err != nil || !transfer.Travels(path) {
				return err
			}
			return l.skipIfHopeless(ctx, path, l.sync(ctx, path))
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

// skipIfHopeless keeps one file that cannot be sent from holding up all others.
func (l *link) skipIfHopeless(ctx context.Context, path drivers.Path, err error) error {
	unfit := errors.Is(err, drivers.ErrBadPath) || errors.Is(err, drivers.ErrBadType) || errors.Is(err, drivers.ErrTooLarge)
	if ctx.Err() != nil || (!unfit && !errors.As(err, new(transfer.SourceError))) {
		return err
	}
	l.log.Error("a file cannot be mirrored", "path", path.String(), "error", err)
	l.update(func(s *Status) { s.Skipped, s.LastSkipped = s.Skipped+1, path.String()+": "+err.Error() })
	return nil
}

// sync makes the mirror's file what the primary's is now. It deletes only what the primary is
// known to lack, or must not show there.
func (l *link) sync(ctx context.Context, path drivers.Path) error {
	lock := &l.locks[maphash.Comparable(l.seed, path)%lockStripes]
	lock.Lock()
	defer lock.Unlock()
	err := l.copyIfDifferent(ctx, path)
	if !errors.Is(err, transfer.ErrWithheld) && (!errors.Is(err, drivers.ErrNotFound) || !errors.As(err, new(transfer.SourceError))) {
		return err
	}
	if err := l.store.Purge(ctx, path); !errors.Is(err, drivers.ErrNotFound) && !errors.Is(err, drivers.ErrBadPath) {
		return err
	}
	return nil
}

func (l *link) copyIfDifferent(ctx context.Context, path drivers.Path) error {
	ours, err := l.primary.Stat(ctx, path)
	if err != nil {
		return transfer.SourceError{Err: err}
	}
	if _, err := l.copier.MayLand(ctx, path); err != nil {
		return err
	}
	theirs, err := l.store.Stat(ctx, path)
	same := false
	if err == nil {
		same, err = l.copier.Same(ctx, path, path, ours, theirs)
	}
	if same || (err != nil && !errors.Is(err, drivers.ErrNotFound)) {
		return err
	}
	_, err = l.copier.Copy(ctx, path, path)
	return err
}

func (l *link) rescanAtTimes(ctx context.Context) error {
	for {
		if l.needsRescan.Swap(false) || time.Since(l.Status().RescannedAt) >= l.opts.RescanInterval {
			if err := l.rescan(ctx); err != nil {
				return err
			}
		}
		if !sleep(ctx, l.opts.saveInterval) {
			return ctx.Err()
		}
	}
}

// rescan compares every file of the primary, and then looks for those that only the mirror has.
func (l *link) rescan(ctx context.Context) error {
	l.update(func(s *Status) { s.State, s.Skipped, s.LastSkipped = rescanning, 0, "" })
	for _, side := range []drivers.DriverModel{l.primary, l.store} {
		found, _, err := records.Read[marker](ctx, l.store, markerPath)
		if err == nil {
			err = l.checkMarker(found)
		}
		if err == nil {
			err = l.syncAll(ctx, parallelRescans, l.toCompare(ctx, side))
		}
		if err != nil {
			return err
		}
	}
	l.update(func(s *Status) {
		// If changes were lost meanwhile, this pass may have missed them.
		if s.State = following; !l.needsRescan.Load() {
			s.RescannedAt = time.Now().UTC()
		}
	})
	return nil
}

func (l *link) toCompare(ctx context.Context, side drivers.DriverModel) iter.Seq2[drivers.Path, error] {
	return func(yield func(drivers.Path, error) bool) {
		for file, err := range (transfer.Store{DriverModel: side}).All(ctx) {
			if err == nil && side == l.store {
				if _, err := l.primary.Stat(ctx, file.Path); err == nil {
					continue
				}
			}
			if !yield(file.Path, err) {
				return
			}
		}
	}
}
