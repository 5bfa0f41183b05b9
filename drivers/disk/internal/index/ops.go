package index

import (
	"errors"
	"fmt"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
)

// OpKind says what an Op does, and which of its fields count.
type OpKind byte

// The head of a record is a list of these.
const (
	// OpStore says where Content is: in a file, in this record's body, or nowhere.
	OpStore OpKind = 'c'
	// OpPut points Path at Entry.
	OpPut OpKind = 'f'
	// OpKill removes Path if its entry is still the one that was put at Replaces.
	OpKill OpKind = 'x'
	// OpVerdict says whether Content is Damaged.
	OpVerdict OpKind = 'v'
	// OpNote sets Note to Value.
	OpNote OpKind = 'n'
	// OpLog only adds to the change log.
	OpLog OpKind = 'l'
)

// Op is one step of a change.
type Op struct {
	Kind OpKind
	Path drivers.Path
	// Change is its number in the change log, or 0 if it only restates an earlier record.
	Change  uint64
	Deleted bool
	// Replaces is the put that this one ends. Something must say so for as long as that exists.
	Replaces journal.Place
	Entry    Entry
	Content  Content
	Note     NoteKey
	Value    string
}

func (op *Op) appendTo(b []byte) []byte {
	b = append(b, byte(op.Kind))
	switch c := &op.Content; op.Kind {
	case OpStore:
		return appendText(appendNumbers(append(b, c.ID[:]...), uint64(c.Size), uint64(c.StoredSize), c.flags()), c.CopyID)
	case OpVerdict:
		return appendNumbers(append(b, c.ID[:]...), flagIf(c.Damaged, damagedFlag))
	case OpNote:
		return appendText(appendText(b, string(op.Note)), op.Value)
	}
	b = appendNumbers(appendText(appendText(b, op.Path.Bucket), op.Path.Name), op.Change)
	switch op.Kind {
	case OpLog:
		return appendNumbers(b, flagIf(op.Deleted, 1))
	case OpKill:
		return appendPlace(b, op.Replaces)
	}
	e := &op.Entry
	flags, etag := e.flags()
	b = appendNumbers(append(appendPlace(b, op.Replaces), e.ID[:]...), uint64(e.Size), uint64(e.Modified.UnixMilli()), flags)
	return e.appendVersion(appendText(appendText(appendText(appendText(b, etag), e.ContentType), e.Attributes), e.Bytes))
}

var errBadOp = errors.New("a record of the journal is sound, and cannot be understood; upgrade Stowhub")

// EachOp visits the steps in a record's head.
func EachOp(head []byte, visit func(*Op) error) error {
	for f := (fields{rest: head}); f.hasMore(); {
		op := Op{Kind: OpKind(f.bytes(1)[0])}
		if !op.decode(&f) || f.err != nil {
			return fmt.Errorf("%w (kind %q)", errBadOp, op.Kind)
		}
		if err := visit(&op); err != nil {
			return err
		}
	}
	return nil
}

func (op *Op) decode(f *fields) (known bool) {
	readPath := func() { op.Path, op.Change = drivers.Path{Bucket: f.text(), Name: f.text()}, f.number() }
	switch c, e := &op.Content, &op.Entry; op.Kind {
	case OpStore:
		c.ID, c.Size, c.StoredSize = f.id(), f.count(), f.count()
		c.setFlags(f.number())
		c.CopyID = f.text()
	case OpVerdict:
		c.ID, c.Damaged = f.id(), f.number()&damagedFlag != 0
	case OpNote:
		op.Note, op.Value = NoteKey(f.text()), f.text()
	case OpLog:
		readPath()
		op.Deleted = f.number() != 0
	case OpKill:
		readPath()
		op.Replaces = f.place()
	case OpPut:
		readPath()
		op.Replaces, e.ID, e.Size, e.Modified = f.place(), f.id(), f.count(), time.UnixMilli(f.count())
		flags := f.number()
		e.setFlags(flags, f.text())
		e.ContentType, e.Attributes, e.Bytes = f.text(), f.text(), f.text()
		e.Version = f.version(flags)
	default:
		return false
	}
	return true
}
