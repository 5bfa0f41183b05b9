package mirror

import (
	"context"
	"iter"
	"slices"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/pause"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/transfer"
)

func (l *link) rescanAtTimes(ctx context.Context) (err error) {
	for tick := 1; ; tick++ {
		if l.needsRescan.Swap(false) || time.Since(l.Status().RescannedAt) >= l.opts.RescanInterval {
			err = l.rescan(ctx)
		} else if tick%probeTicks == 0 {
			err = l.retrySkipped(ctx)
		}
		if err != nil {
			return err
		}
		if !pause.For(ctx, l.opts.saveInterval) {
			return ctx.Err()
		}
	}
}

// rescan compares every file of the primary, and then looks for those that only the mirror has.
func (l *link) rescan(ctx context.Context) error {
	before := l.update(func(s *Status) { s.State, l.skipped = rescanning, map[drivers.Path]step{} })
	pass := &survivors{link: l}
	compare, sides := step(pass.compare), []iter.Seq2[drivers.Path, error]{l.toCompare(ctx, l.primary), l.toCompare(ctx, l.store)}
	switch {
	case l.loss.Load() != nil:
		// The primary must know that a file is private before it has the file again.
		sides = slices.Insert(sides, 0, filesOf(ctx, l.store, drivers.StateBucket))
	case before.RescannedAt.IsZero() && before.Kept == 0:
		// The mirror had nothing of its own when it missed a part of the log, or the operator has adopted it.
		compare = l.syncAs(mayDelete)
	}
	for _, paths := range sides {
		if err := l.eachPath(ctx, parallelRescans, paths, compare); err != nil {
			return err
		}
	}
	l.update(func(s *Status) {
		s.forgetSkips(before.Skipped)
		// If changes were lost meanwhile, this pass may have missed them.
		if s.State = following; !l.needsRescan.Load() {
			s.RescannedAt, s.Kept, s.LastKept = time.Now().UTC(), int64(len(pass.kept)), pass.lastKept
			l.loss.Store(nil)
		}
	})
	return nil
}

func (l *link) toCompare(ctx context.Context, side drivers.DriverModel) iter.Seq2[drivers.Path, error] {
	return func(yield func(drivers.Path, error) bool) {
		for file, err := range (transfer.Store{DriverModel: side}).All(ctx) {
			if err == nil && side == l.store {
				// A mirror on disk sets contents aside by itself.
				if _, err := l.primary.Stat(ctx, file.Path); err == nil || file.Path.Bucket == records.LostBucket {
					continue
				}
			}
			if !yield(file.Path, err) {
				return
			}
		}
	}
}
