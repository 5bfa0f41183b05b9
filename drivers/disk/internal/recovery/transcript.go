package recovery

import (
	"cmp"
	"context"
	"errors"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
	"github.com/stowhub/stowhub/drivers/disk/internal/upkeep"
	"github.com/stowhub/stowhub/internal/store/records"
)

// One sync of a transcript covers so much.
const transcriptRecords, transcriptBytes = 2048, 4 << 20

// transcript writes what one store's index holds into an empty store's journal.
type transcript struct {
	source, draft *store.Store
	index         *index.Index

	// stored has half of the id of each named content. It is false for one that only guards hold, inline.
	stored map[[16]byte]bool
	lost   index.Unreadable
	// damage is the first thing that could not be read.
	damage error

	pending      []func(*index.Batch) error
	pendingBytes int
}

func newTranscript(source, draft *store.Store) *transcript {
	return &transcript{source: source, draft: draft, stored: map[[16]byte]bool{}}
}

func (t *transcript) run(ctx context.Context) (err error) {
	if t.index, err = t.source.Settled(ctx); err != nil {
		return err
	}
	for _, part := range []func(context.Context) (whole bool, err error){t.copyLog, t.copyNotes, t.copyNames, t.copyNameless} {
		whole, err := part(ctx)
		if err != nil {
			return err
		}
		if !whole {
			t.damage = cmp.Or(t.damage, fault.ErrIndex)
		}
	}
	return t.flush(ctx)
}

// add queues one record.
func (t *transcript) add(ctx context.Context, bytes int, record func(*index.Batch) error) error {
	t.pending, t.pendingBytes = append(t.pending, record), t.pendingBytes+bytes
	if len(t.pending) < transcriptRecords && t.pendingBytes < transcriptBytes {
		return nil
	}
	return t.flush(ctx)
}

func (t *transcript) flush(ctx context.Context) error {
	defer func() { t.pending, t.pendingBytes = nil, 0 }()
	return t.draft.Commit(ctx, func(b *index.Batch) error {
		for _, record := range t.pending {
			if err := cmp.Or(record(b), b.Cut()); err != nil {
				return err
			}
		}
		return nil
	})
}

func (t *transcript) copyLog(ctx context.Context) (whole bool, err error) {
	return t.index.SalvageChanges(ctx, func(change drivers.Change) error {
		return t.add(ctx, 0, func(b *index.Batch) error { return b.Log(change) })
	})
}

func (t *transcript) copyNotes(ctx context.Context) (whole bool, err error) {
	return t.index.SalvageNotes(ctx, func(key index.NoteKey, value []byte) error {
		return t.add(ctx, len(value), func(b *index.Batch) error { return b.SetNote(key, value) })
	})
}

func (t *transcript) copyNames(ctx context.Context) (whole bool, err error) {
	progress, total, done := t.source.Progress("writing the journal"), t.source.State().Total.Files, int64(0)
	lost, err := t.index.SalvageEntries(ctx, func(path drivers.Path, e index.Entry) error {
		done++
		progress(done, total)
		if e.Inline || (records.Guards(path) && e.IsSmall()) {
			return t.copyGuard(ctx, path, e)
		}
		return t.copyFile(ctx, path, e)
	})
	t.lost.Spans, t.lost.Names = append(t.lost.Spans, lost.Spans...), append(t.lost.Names, lost.Names...)
	return len(lost.Spans) == 0, err
}

func (t *transcript) copyGuard(ctx context.Context, path drivers.Path, e index.Entry) error {
	if half := [16]byte(e.ID[:]); !t.stored[half] {
		t.stored[half] = false
	}
	plain, err := t.source.LoadSmall(t.index, e)
	if fault.IsDamage(err) {
		t.damage = cmp.Or(t.damage, err)
		t.lost.Spans, t.lost.Names = append(t.lost.Spans, journal.SpanOf(path.String())), append(t.lost.Names, path.String())
		return nil
	}
	if err != nil {
		return err
	}
	e.Inline, e.Bytes = true, string(plain)
	return t.add(ctx, len(plain), func(b *index.Batch) error { return b.Restate(path, e) })
}

func (t *transcript) copyFile(ctx context.Context, path drivers.Path, e index.Entry) error {
	half := [16]byte(e.ID[:])
	if t.stored[half] {
		return t.add(ctx, 0, func(b *index.Batch) error { return b.Restate(path, e) })
	}
	t.stored[half] = true
	c, found, err := t.index.FindContent(e.ID)
	if err != nil && !fault.IsDamage(err) {
		return err
	}
	if !found {
		// The entry finds a small content by itself, and the sweep finds a large one's file.
		c, t.damage = e.Hinted(), cmp.Or(t.damage, err, fault.ErrContentGone)
	}
	c, stored, err := t.load(c)
	if err != nil {
		return err
	}
	return t.add(ctx, len(stored), func(b *index.Batch) error { return cmp.Or(b.Store(c, stored), b.Restate(path, e)) })
}

// load returns a content's record for the draft, and its stored bytes if it is small.
func (t *transcript) load(c index.Content) (_ index.Content, stored []byte, err error) {
	if !c.Missing && c.IsSmall() {
		stored, err = t.source.Stored(t.index, c)
		c.StoredSize = int64(len(stored))
	}
	if fault.IsDamage(err) {
		c.Missing, t.damage, err = true, cmp.Or(t.damage, err), nil
	}
	if c.Missing {
		c = index.MissingContent(c.ID, c.Size)
	}
	return c, stored, err
}

// copyNameless keeps the contents whose names were lost.
func (t *transcript) copyNameless(ctx context.Context) (whole bool, err error) {
	return t.index.SalvageContents(ctx, func(c index.Content) error {
		if _, named := t.stored[[16]byte(c.ID[:])]; named {
			return nil
		}
		c, stored, err := t.load(c)
		if err != nil || c.Missing {
			return err
		}
		return t.add(ctx, len(stored), func(b *index.Batch) error {
			// Its change follows those of the old log.
			b.State.LastChange = max(b.State.LastChange, t.source.State().LastChange)
			err := b.Store(c, stored)
			_, nameErr := upkeep.NameLost(b, c.ID, c.Size, content.ETagOf(c.ID))
			return errors.Join(err, nameErr)
		})
	})
}
