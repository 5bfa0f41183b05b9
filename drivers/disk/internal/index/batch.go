package index

import (
	"fmt"
	"slices"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
	"github.com/stowhub/stowhub/internal/store/records"
)

// Batch gathers changes for one Commit. A new change and its replay take the same path, so the
// index is always what the journal adds up to.
type Batch struct {
	Reader
	overlay
	State State
	// Changed are in the order of the changes.
	Changed []Changed
	// Freed are the content files that may go once it is durable, and no sooner.
	Freed []content.File

	index *Index
	// segmentExists tells which kills are still needed.
	segmentExists func(number uint32) bool
	deaths        []death
	forgotten     []uint32

	// group takes the records of new changes. It is nil in a replay.
	group *journal.Group
	// The rest describes the record in hand.
	at       journal.Body
	head     []byte
	body     []byte
	guards   bool
	released []content.ID
}

// Changed is a name that a batch touches, and the OwnBody of its new entry if it has one.
type Changed struct {
	Path    drivers.Path
	OwnBody journal.Body
}

// death is bytes of a segment that nothing needs any more.
type death struct {
	segment uint32
	bytes   int64
}

// NewBatch returns a batch for Reset. Its new changes go to group, which is nil for a replay.
func (x *Index) NewBatch(j *journal.Journal, group *journal.Group) *Batch {
	b := &Batch{index: x, group: group, overlay: overlay{index: x.from, pending: changes{}}}
	b.Reader = Reader{&b.overlay}
	b.segmentExists = func(number uint32) bool {
		_, exists := j.Find(number)
		return exists
	}
	return b
}

// Reset empties the batch. It builds on after, which may still be uncommitted, or else on the index.
func (b *Batch) Reset(after *Batch) {
	clear(b.pending)
	b.keep()
	b.Changed, b.Freed, b.deaths, b.forgotten = b.Changed[:0], nil, b.deaths[:0], nil
	if b.State, b.earlier = b.index.State(), nil; after != nil {
		b.State, b.earlier = after.State, after.pending
	}
}

// IsEmpty reports whether a Commit would change nothing.
func (b *Batch) IsEmpty() bool {
	return len(b.pending) == 0 && len(b.forgotten) == 0 && b.State == b.index.State()
}

// Attempt runs edit as one record, or as several if it calls Cut, and undoes it if it fails.
func (b *Batch) Attempt(edit func(*Batch) error) (freed []content.File, err error) {
	state, mark := b.State, b.group.Mark()
	changed, freedBefore, deaths, forgotten := len(b.Changed), len(b.Freed), len(b.deaths), len(b.forgotten)
	b.keep()
	b.startRecord(journal.Body{Place: b.group.End().Place})
	// Deferred, since a server outlives a panic, and must not commit half of an edit.
	succeeded := false
	defer func() {
		if !succeeded {
			b.rollBack()
			b.group.Truncate(mark)
			b.State, b.Changed = state, b.Changed[:changed]
			b.Freed, b.deaths, b.forgotten = b.Freed[:freedBefore], b.deaths[:deaths], b.forgotten[:forgotten]
		}
	}()
	if err = edit(b); err == nil {
		err = b.Cut()
	}
	if succeeded = err == nil; succeeded {
		freed = slices.Clip(b.Freed[freedBefore:])
	}
	return freed, err
}

func (b *Batch) startRecord(at journal.Body) {
	b.at, b.head, b.body, b.guards, b.released = at, b.head[:0], nil, false, b.released[:0]
}

// Cut ends a record, which has room for one small content.
func (b *Batch) Cut() error {
	if len(b.head) > journal.MaxHeadBytes {
		return fmt.Errorf("%w: the record of one change holds at most %d bytes", drivers.ErrTooLarge, journal.MaxHeadBytes)
	}
	if len(b.head) == 0 {
		return nil
	}
	return b.endRecord()
}

// Touch adds a record that says nothing, so that the index moves on to the newest segment.
func (b *Batch) Touch() error { return b.endRecord() }

func (b *Batch) endRecord() error {
	b.group.Add(b.head, b.body, b.at.Sum, b.guards)
	b.State.Cursor = b.group.End()
	err := b.freeUnused()
	b.startRecord(journal.Body{Place: b.State.Cursor.Place})
	return err
}

// Replay takes in a record of the journal.
func (b *Batch) Replay(r journal.Record) error {
	b.startRecord(r.Body)
	if err := EachOp(r.Head, b.apply); err != nil {
		return err
	}
	b.keep()
	// A cleaned journal may put a name after the last release of its content.
	if b.State.Cursor = r.End; b.index.building {
		return nil
	}
	return b.freeUnused()
}

func (b *Batch) do(op *Op) error {
	if err := b.apply(op); err != nil {
		return err
	}
	b.head, b.guards = op.appendTo(b.head), b.guards || records.Guards(op.Path)
	return nil
}

// Store says where a content is. stored is its body, if it is small.
func (b *Batch) Store(c Content, stored []byte) error {
	b.body, b.at.Size, b.at.Sum = stored, uint32(len(stored)), journal.Sum(stored)
	return b.do(&Op{Kind: OpStore, Content: c})
}

// Put points a name at an entry, as the next change. A permanent file refuses that.
func (b *Batch) Put(path drivers.Path, e Entry) error {
	return b.do(&Op{Kind: OpPut, Path: path, Change: b.State.LastChange + 1, Entry: e})
}

// Restate writes an entry down again, which is no change.
func (b *Batch) Restate(path drivers.Path, e Entry) error {
	return b.do(&Op{Kind: OpPut, Path: path, Entry: e})
}

// Delete removes the name that has the entry e, as the next change.
func (b *Batch) Delete(path drivers.Path, e Entry) error {
	return b.do(&Op{Kind: OpKill, Path: path, Change: b.State.LastChange + 1, Replaces: e.Place})
}

// KeepDead says again that the put at victim is ended, so that a rebuild cannot bring it back.
func (b *Batch) KeepDead(path drivers.Path, victim journal.Place) error {
	return b.do(&Op{Kind: OpKill, Path: path, Replaces: victim})
}

// SetDamaged records a verdict on a content.
func (b *Batch) SetDamaged(id content.ID, damaged bool) error {
	op := Op{Kind: OpVerdict, Content: Content{Damaged: damaged}}
	op.Content.ID = id
	return b.do(&op)
}

// SetNote keeps a value.
func (b *Batch) SetNote(key NoteKey, value []byte) error {
	return b.do(&Op{Kind: OpNote, Note: key, Value: string(value)})
}

// Log adds a change of an earlier journal to the change log.
func (b *Batch) Log(change drivers.Change) error {
	return b.do(&Op{Kind: OpLog, Path: change.Path, Change: change.Number, Deleted: change.Deleted})
}
