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

// Commit makes edit's changes atomically and durably, or not at all if edit fails.
func (s *Store) Commit(ctx context.Context, edit func(*index.Batch) error) error {
	if s.Mode != Writable {
		return errReadOnly
	}
	return s.View(ctx, func(x *index.Index) error {
		if err := x.Refusal(); err != nil {
			return err
		}
		r, freed, err := s.committer.join(edit)
		<-r.written
		// Even a refusal may rest on a change that is now in doubt.
		if err = cmp.Or(r.err, err); err == nil {
			s.discard(freed)
		}
		return err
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
	draft
	changes int
	// err is set before written is closed.
	err     error
	written chan struct{}
}

// draft is the memory of a round, which a later one uses again.
type draft struct {
	batch *index.Batch
	group *journal.Group
}

// committer makes the edits that arrive during one round's sync the next round.
type committer struct {
	store *Store
	index *index.Index
	// begun takes each round at its first edit.
	begun   chan *round
	running sync.WaitGroup

	// mu is held through an edit.
	mu sync.Mutex
	// open takes edits, and is nil if there has been none since the last round went to be written.
	open   *round
	closed sync.Cond
	// newer is the draft of the latest round, and older that of the one before it.
	newer, older draft
	hasSegment   bool
}

func startCommitter(s *Store) *committer {
	c := &committer{store: s, index: s.index, begun: make(chan *round, 1)}
	c.closed.L, c.newer, c.older = &c.mu, c.newDraft(), c.newDraft()
	c.newer.batch.Reset(nil)
	c.running.Go(c.writeRounds)
	return c
}

func (c *committer) stop() {
	close(c.begun)
	c.running.Wait()
}

func (c *committer) newDraft() draft {
	group := c.store.Journal.NewGroup()
	return draft{c.index.NewBatch(c.store.Journal, group), group}
}

// join runs an edit as part of the next round.
func (c *committer) join(edit func(*index.Batch) error) (r *round, freed []content.File, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.open != nil && c.open.changes == maxGroup {
		c.closed.Wait()
	}
	if c.open == nil {
		c.open = c.beginRound()
		c.begun <- c.open
	}
	c.open.changes++
	freed, err = c.open.batch.Attempt(edit)
	return c.open, freed, err
}

func (c *committer) beginRound() *round {
	c.newer, c.older = c.older, c.newer
	r := &round{draft: c.newer, written: make(chan struct{})}
	r.batch.Reset(c.older.batch)
	start := r.batch.State.Cursor
	if !c.hasSegment || start.Offset >= c.store.SegmentBytes || start.Segment <= c.store.sealUpTo.Load() {
		start = journal.NewSegment(max(c.store.Journal.Next(), start.Segment+1))
	}
	r.group.Reset(start)
	return r
}

func (c *committer) writeRounds() {
	for r := range c.begun {
		c.mu.Lock()
		c.open, c.hasSegment = nil, c.hasSegment || r.group.Size() > 0
		c.closed.Broadcast()
		c.mu.Unlock()
		r.err = c.write(r)
		close(r.written)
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
	// After a failure they stay out, since the index and the journal may differ.
	if err := c.index.Commit(b); err != nil {
		return err
	}
	s.hot.resume(b.Changed)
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
