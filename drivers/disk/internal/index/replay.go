package index

import (
	"context"
	"errors"

	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
)

// replayBatch is how many keys a replay commits at once.
const replayBatch = 4096

// Standing is how an index stands to a journal.
type Standing int

// The standings.
const (
	// Behind is one that a replay brings up to date.
	Behind Standing = iota
	// Outdated lacks records that have been cleaned since.
	Outdated
	// Ahead knows of records that the journal lacks.
	Ahead
	// Foreign was made from something else.
	Foreign
)

// StandingTo compares the index with a store's journal.
func (x *Index) StandingTo(j *journal.Journal, storeID string) Standing {
	state, next := x.State(), j.Next()
	at := state.Cursor
	segment, listed := j.Find(at.Segment)
	switch {
	case x.IsFormat1, state.StoreID != storeID, listed && segment.Marker != at.Marker:
		return Foreign
	case at.Segment >= next, listed && at.Offset > segment.Size:
		return Ahead
	}
	for number := max(at.Segment, 1); number < next; number++ {
		if _, listed := j.Find(number); !listed {
			return Outdated
		}
	}
	return Behind
}

// Replayed is what a replay met.
type Replayed struct {
	Holes []journal.Hole
	// Freed are files that the replayed changes left unused. A build reports none.
	Freed []content.File
}

// Replay takes in the records that follow the index's own. progress is told of their bytes.
func (x *Index) Replay(ctx context.Context, j *journal.Journal, progress func(done, total int64)) (met Replayed, err error) {
	from, segments := x.State().Cursor, j.Segments()
	var done, total int64
	for _, s := range segments {
		if s.Number >= from.Segment {
			total += int64(s.Size)
		}
	}
	b := x.NewBatch(j, nil)
	b.Reset(nil)
	commit := func() error {
		if !x.building {
			met.Freed = append(met.Freed, b.Freed...)
		}
		defer b.Reset(nil)
		return x.commitUnlessStalled(ctx, b)
	}
	for _, s := range segments {
		if s.Number < from.Segment {
			continue
		}
		var start uint32
		if s.Number == from.Segment {
			start = from.Offset
		}
		holes, err := j.Scan(s, start, func(r journal.Record) error {
			if err := b.Replay(r); err != nil || len(b.pending) < replayBatch {
				return err
			}
			return commit()
		})
		if err != nil {
			return met, err
		}
		met.Holes, done = append(met.Holes, holes...), done+int64(s.Size)
		progress(done, total)
	}
	b.State.LastChange = max(b.State.LastChange, j.History().LastChange)
	if err := commit(); err != nil || !x.building {
		return met, err
	}
	return met, x.finishBuilding(ctx, b)
}

func (x *Index) commitUnlessStalled(ctx context.Context, b *Batch) error {
	if err := errors.Join(ctx.Err(), x.health.flushFailure()); err != nil {
		return err
	}
	return x.Commit(b)
}

// finishBuilding frees the contents that ended up with no name, and only then saves the state.
func (x *Index) finishBuilding(ctx context.Context, b *Batch) error {
	err := x.Contents("", func(c Content) error {
		if c.References == 0 {
			b.free(c)
		}
		if len(b.pending) < replayBatch {
			return nil
		}
		defer b.Reset(nil)
		return x.commitUnlessStalled(ctx, b)
	})
	if err != nil {
		return err
	}
	x.building = false
	return x.Commit(b)
}
