// Package upkeep is a store's background work: it mends and cleans the journal, sets aside content
// that has no name, and looks for rot.
package upkeep

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
	"github.com/stowhub/stowhub/internal/base/pause"
)

const (
	tick = time.Second
	// failureRest follows a round that failed, so that the log is not flooded.
	failureRest = 30 * time.Second
	// closingTime bounds how long Stop spends on returning space.
	closingTime = 5 * time.Second
)

// Space is returned once dead records are one part in so many.
const (
	// Busy copies little more than it frees.
	Busy = 2
	Idle = 5
	// Full is for a disk that refuses writes.
	Full = 100
)

// Scrub sets the pace of the scrub, which the zero value turns off.
type Scrub struct {
	BytesPerSecond float64
	Interval       time.Duration
}

// Keeper looks after one store.
type Keeper struct {
	*store.Store
	// Swept is closed once the work that follows a start is done.
	Swept chan struct{}

	stop    context.CancelFunc
	running sync.WaitGroup
	// cleaningMu lets one caller at a time retire segments, and guards stuck.
	cleaningMu sync.Mutex
	// stuck are the segments that only a repair can clean.
	stuck map[uint32]bool
}

// New returns a Keeper that works only when it is called.
func New(s *store.Store) *Keeper {
	return &Keeper{Store: s, Swept: make(chan struct{}), stop: func() {}, stuck: map[uint32]bool{}}
}

// Start works in the background until Stop.
func (k *Keeper) Start(scrub Scrub) {
	ctx, stop := context.WithCancel(context.Background())
	k.stop = stop
	k.running.Go(func() {
		defer close(k.Swept)
		k.report(ctx, "could not mend the journal", k.Mend(ctx))
		k.report(ctx, "could not read the index", k.View(ctx, func(x *index.Index) error { return errors.Join(x.FillFilter(ctx), k.FillPlaces(ctx, x)) }))
		k.report(ctx, "could not look for content that has no name", k.Sweep(ctx))
	})
	k.running.Go(func() { k.run(ctx) })
	if scrub.BytesPerSecond > 0 {
		k.running.Go(func() { k.NewScrubber(scrub.BytesPerSecond).run(ctx, scrub.Interval) })
	}
}

// Stop ends the background work. What it has no time for stays on record for the next run.
func (k *Keeper) Stop() {
	k.Space.Patient.Store(false)
	k.stop()
	k.running.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), closingTime)
	defer cancel()
	_ = k.tend(ctx, Idle)
}

func (k *Keeper) report(ctx context.Context, failure string, err error) (failed bool) {
	// A full disk has been logged once.
	if failed = err != nil && ctx.Err() == nil && !errors.Is(err, drivers.ErrFull); failed {
		k.Log.Error(failure, "error", err)
	}
	return failed
}

func (k *Keeper) run(ctx context.Context) {
	for before := k.State().LastChange; pause.For(ctx, tick); {
		share, now := int64(Busy), k.State().LastChange
		if k.Space.IsFull() {
			share = Full
		} else if now == before {
			share = Idle
		}
		if before = now; k.report(ctx, "could not look after the journal", k.tend(ctx, share)) {
			pause.For(ctx, failureRest)
		}
	}
}

func (k *Keeper) tend(ctx context.Context, share int64) error {
	if k.Health() != nil {
		return nil
	}
	k.RemoveDoomed()
	return errors.Join(k.Mend(ctx), k.JudgeSuspects(ctx), k.Clean(ctx, share, k.slack(share)), k.reclaimIndex(ctx, share))
}

func (k *Keeper) reclaimIndex(ctx context.Context, share int64) error {
	freed, err := store.Get(ctx, k.Store, func(x *index.Index) (int64, error) { return x.Reclaim(ctx, share) })
	if freed == 0 {
		return err
	}
	return k.Commit(ctx, func(b *index.Batch) error {
		b.State.FreedBytes = max(b.State.FreedBytes-freed, 0)
		return nil
	})
}
