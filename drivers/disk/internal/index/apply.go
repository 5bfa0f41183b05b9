package index

import (
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
)

const (
	// bytesPerName is about what a file's records take in the index.
	bytesPerName = 256
	// These are about what a step takes in a segment beside its texts, with its share of the header.
	bytesPerOp, bytesPerID = 30, 32
)

func pathBytes(path drivers.Path) int64 { return int64(bytesPerOp + len(path.Bucket) + len(path.Name)) }

func (b *Batch) bury(at journal.Place, bytes int64) {
	if at.Segment != 0 {
		b.deaths = append(b.deaths, death{at.Segment, bytes})
	}
}

func (b *Batch) apply(op *Op) error {
	switch op.Kind {
	case OpStore:
		return b.applyStore(op.Content)
	case OpPut:
		return b.applyPut(op)
	case OpKill:
		return b.applyKill(op)
	case OpVerdict:
		return b.applyVerdict(op.Content)
	case OpNote:
		return b.applyNote(op)
	}
	b.bury(b.at.Place, pathBytes(op.Path)/2)
	b.logChange(op.Change, Changed{Path: op.Path}, op.Deleted)
	return nil
}

func (b *Batch) setContent(c Content) {
	key := contentKey(c.ID)
	b.index.filter.add(key)
	b.set(key, c.encode())
}

func (b *Batch) applyStore(c Content) error {
	old, known, err := b.FindContent(c.ID)
	if err != nil {
		return err
	}
	if known {
		b.dropCopy(old, c.CopyID)
	}
	c.References, c.Place, c.Sum, c.Slot = old.References, b.at.Place, b.at.Sum, 0
	b.State.add(c, 1)
	b.setContent(c)
	return nil
}

// dropCopy gives up a content's record, and its file unless that is the one to keep.
func (b *Batch) dropCopy(c Content, keep string) {
	b.State.add(c, -1)
	b.bury(c.Place, bytesPerOp+bytesPerID+int64(len(c.CopyID))+int64(c.Body().Size))
	if c.CopyID != "" && c.CopyID != keep {
		b.Freed = append(b.Freed, c.File)
	}
}

func (b *Batch) applyVerdict(verdict Content) error {
	b.bury(b.at.Place, bytesPerOp+bytesPerID)
	c, known, err := b.FindContent(verdict.ID)
	if known {
		b.State.add(c, -1)
		c.Damaged = verdict.Damaged || c.Missing
		b.State.add(c, 1)
		b.setContent(c)
	}
	return err
}

func (b *Batch) applyPut(op *Op) error {
	old, replaced, err := b.FindEntry(op.Path)
	if err != nil {
		return err
	}
	if isNew := b.group != nil; isNew {
		if op.Replaces = old.Place; old.Permanent && op.Change != 0 {
			return drivers.ErrPermanent
		}
	}
	e, growth := op.Entry, drivers.Usage{Files: 1, Bytes: op.Entry.Size}
	if e.Hint, err = b.retain(e); err != nil {
		return err
	}
	if replaced {
		growth = drivers.Usage{Bytes: e.Size - old.Size}
		if err := b.release(op.Path, old); err != nil {
			return err
		}
	}
	key := entryKey(op.Path)
	b.index.filter.add(key)
	e.Place = b.at.Place
	b.set(key, e.encode())
	b.logChange(op.Change, Changed{op.Path, e.OwnBody()}, false)
	return b.grow(op.Path.Bucket, growth)
}

func (b *Batch) applyKill(op *Op) error {
	b.logChange(op.Change, Changed{Path: op.Path}, true)
	if op.Change == 0 && b.segmentExists(op.Replaces.Segment) {
		// Counted as dead now, it would be carried forward for ever.
		if err := b.owe(op.Replaces.Segment, pathBytes(op.Path)); err != nil {
			return err
		}
	} else {
		b.bury(b.at.Place, pathBytes(op.Path))
	}
	e, exists, err := b.FindEntry(op.Path)
	if !exists || e.Place != op.Replaces {
		return err
	}
	if err := b.release(op.Path, e); err != nil {
		return err
	}
	b.delete(entryKey(op.Path))
	return b.grow(op.Path.Bucket, drivers.Usage{Files: -1, Bytes: -e.Size})
}

// retain takes a reference to an entry's content, and returns its body.
func (b *Batch) retain(e Entry) (journal.Body, error) {
	if e.Inline {
		b.State.addInline(e, 1)
		return journal.Body{}, nil
	}
	c, known, err := b.FindContent(e.ID)
	if err != nil {
		return journal.Body{}, err
	}
	if !known {
		// The cleaner has moved its record to later in the journal, or that is lost.
		c = MissingContent(e.ID, e.Size)
		b.State.add(c, 1)
	}
	c.References++
	b.setContent(c)
	return c.Body(), nil
}

// MissingContent returns the record of a content whose bytes are gone.
func MissingContent(id content.ID, size int64) Content {
	return Content{Copy: content.Copy{File: content.File{ID: id}, Size: size}, Damaged: true, Missing: true}
}

// release drops an entry's reference. The end of the record frees a content that has none left.
func (b *Batch) release(path drivers.Path, e Entry) error {
	b.State.FreedBytes += bytesPerName
	b.bury(e.Place, pathBytes(path)+bytesPerID+int64(len(e.ContentType)+len(e.Attributes)+len(e.Bytes)))
	if e.Inline {
		b.State.addInline(e, -1)
		return nil
	}
	c, known, err := b.FindContent(e.ID)
	if !known {
		return err
	}
	if c.References--; c.References == 0 {
		b.released = append(b.released, c.ID)
	}
	b.setContent(c)
	return nil
}

func (b *Batch) freeUnused() error {
	for _, id := range b.released {
		c, known, err := b.FindContent(id)
		if err != nil {
			return err
		}
		if known && c.References == 0 {
			b.free(c)
		}
	}
	return nil
}

func (b *Batch) free(c Content) {
	b.dropCopy(c, "")
	b.delete(contentKey(c.ID))
}

func (b *Batch) grow(bucket string, growth drivers.Usage) error {
	if growth == (drivers.Usage{}) {
		return nil
	}
	used, err := b.Usage(bucket)
	if used = used.Plus(growth); used.Files > 0 {
		b.set(usageKey(bucket), encodeUsage(used))
	} else {
		b.delete(usageKey(bucket))
	}
	b.State.Total = b.State.Total.Plus(growth)
	return err
}

func (b *Batch) logChange(number uint64, changed Changed, deleted bool) {
	if number == 0 {
		return
	}
	kind := byte(changeWrite)
	if deleted {
		kind = changeDelete
	}
	b.set(changeKey(number), taggedPath(kind, changed.Path))
	b.State.LastChange, b.Changed = max(b.State.LastChange, number), append(b.Changed, changed)
}

func (b *Batch) applyNote(op *Op) error {
	old, err := b.Note(op.Note)
	if err != nil {
		return err
	}
	at, err := b.NotePlace(op.Note)
	b.bury(at, bytesPerOp+int64(len(op.Note)+len(old)))
	b.set([]byte(op.Note), []byte(op.Value))
	b.set(notePlaceKey(op.Note), appendPlace(nil, b.at.Place))
	return err
}

// NotePlace returns the record that set a note.
func (r Reader) NotePlace(key NoteKey) (journal.Place, error) {
	at, _, err := lookup(r.from, notePlaceKey(key), func(raw []byte) (journal.Place, error) {
		f := fields{rest: raw}
		at := f.place()
		return at, f.err
	})
	return at, err
}

func (b *Batch) owe(victim uint32, bytes int64) error {
	key := owedKey(victim, b.at.Segment)
	owed, _, err := lookup(&b.overlay, key, decodeCount)
	b.set(key, appendNumbers(nil, uint64(owed+bytes)))
	return err
}

// Forget drops the figures of a segment that is gone, and counts as dead the kills that
// other segments hold for it.
func (b *Batch) Forget(segment uint32) error {
	b.forgotten = append(b.forgotten, segment)
	return b.index.each(keySpan{owedKey(segment, 0), owedKey(segment+1, 0)}, func(key, value []byte) error {
		owed, err := decodeCount(value)
		if holder := segmentOfKey(key[5:]); b.segmentExists(holder) {
			b.bury(journal.Place{Segment: holder}, owed)
		}
		b.delete(key)
		return err
	})
}
