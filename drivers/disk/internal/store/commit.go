package store

import (
	"cmp"
	"context"
	"sync"

	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
)

// maxGroup bounds a group to 4 MiB of small contents.
const maxGroup = 64

// change is one caller's part of a group.
type change struct {
	edit func(*index.Batch) error
	// The rest is set before done is closed.
	freed []content.File
	err   error
	done  chan struct{}
}

// Commit makes edit's changes atomically and durably, or not at all if edit fails.
func (s *Store) Commit(ctx context.Context, edit func(*index.Batch) error) error {
	if s.Mode != Writable {
		return errReadOnly
	}
	return s.View(ctx, func(x *index.Index) error {
		if err := x.Refusal(); err != nil {
			return err
		}
		c := &change{edit: edit, done: make(chan struct{})}
		s.committer.changes <- c
		if <-c.done; c.err == nil {
			s.discard(c.freed)
		}
		return c.err
	})
}

// SealSegment makes the journal and the index move on from a segment, so that it can be cleaned.
func (s *Store) SealSegment(ctx context.Context, number uint32) error {
	for s.State().Cursor.Segment <= number {
		s.sealUpTo.Store(number)
		if err := s.Commit(ctx, (*index.Batch).Touch); err != nil {
			return err
		}
	}
	return nil
}

// round is the changes that share one append and one sync.
type round struct {
	changes []*change
	batch   *index.Batch
	group   *journal.Group
}

// committer runs the edits that arrive during one round's sync, and makes them the next round.
type committer struct {
	store   *Store
	index   *index.Index
	changes chan *change
	// full takes a round to be written, and idle says that the one before it has been.
	full    chan *round
	idle    chan struct{}
	running sync.WaitGroup
}

func startCommitter(s *Store) *committer {
	c := &committer{store: s, index: s.index, changes: make(chan *change, maxGroup), full: make(chan *round, 1), idle: make(chan struct{}, 1)}
	c.idle <- struct{}{}
	c.running.Go(c.gatherRounds)
	c.running.Go(c.writeRounds)
	return c
}

func (c *committer) stop() {
	close(c.changes)
	c.running.Wait()
}

func (c *committer) newRound() *round {
	group := c.store.Journal.NewGroup()
	return &round{batch: c.index.NewBatch(c.store.Journal, group), group: group}
}

func (c *committer) gatherRounds() {
	defer close(c.full)
	r, previous, hasSegment := c.newRound(), c.newRound(), false
	previous.batch.Reset(nil)
	for first := range c.changes {
		r.batch.Reset(previous.batch)
		start := r.batch.State.Cursor
		if !hasSegment || start.Offset >= c.store.SegmentBytes || start.Segment <= c.store.sealUpTo.Load() {
			start = journal.NewSegment(max(c.store.Journal.Next(), start.Segment+1))
		}
		r.group.Reset(start)
		c.gather(r, first)
		hasSegment = hasSegment || r.group.Size() > 0
		c.full <- r
		r, previous = previous, r
	}
}

// gather runs edits until the previous round is written and none is waiting.
func (c *committer) gather(r *round, next *change) {
	r.changes = r.changes[:0]
	for idle := c.idle; next != nil; {
		next.freed, next.err = r.batch.Attempt(next.edit)
		r.changes, next = append(r.changes, next), nil
		changes := c.changes
		if len(r.changes) == maxGroup {
			changes = nil
		}
		if len(changes) > 0 {
			next = <-changes
		} else if idle != nil {
			select {
			case next = <-changes:
			case <-idle:
				idle = nil
			}
		}
	}
}

func (c *committer) writeRounds() {
	for r := range c.full {
		err := c.write(r)
		for _, change := range r.changes {
			// Even a refusal may rest on a change that is now in doubt.
			change.err = cmp.Or(err, change.err)
			close(change.done)
		}
		clear(r.changes)
		c.idle <- struct{}{}
	}
}

func (c *committer) write(r *round) (err error) {
	s := c.store
	if s.syncFailed.Load() {
		return errSyncFailed
	}
	if r.group.Size() > 0 {
		err = s.Journal.Append(r.group)
	}
	if err == nil && !r.batch.IsEmpty() {
		err = c.apply(r.batch)
	}
	if err != nil {
		s.Log.Error("changes are refused from now on", "error", err)
		s.syncFailed.Store(true)
	}
	return fault.Unavailable(err)
}

func (c *committer) apply(b *index.Batch) error {
	s := c.store
	s.applyMu.Lock()
	defer s.applyMu.Unlock()
	s.hot.suspend(b.Changed)
	defer s.hot.resume(b.Changed)
	if err := c.index.Commit(b); err != nil {
		return err
	}
	for _, file := range b.Freed {
		s.doomed[file] = true
	}
	if s.changed != nil && b.State.LastChange > s.state.LastChange {
		close(s.changed)
		s.changed = nil
	}
	s.state = b.State
	return nil
}
