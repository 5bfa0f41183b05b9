package store

import (
	"context"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
)

// placeSlots take 12 MiB, and know three in four of a million files.
const placeSlots = 3 << 19

// place says which record holds a small file whole, name and bytes, so that a read needs no lookup
// in the index. It has room for some bits of the name's hash, which spare most other names a read.
type place uint64

const (
	tagBits, sizeBits, offsetBits, segmentBits = 4, 11, 26, 23
	sizeUnit                                   = 64

	// neverSet is a slot's until a name of it is changed or read. nowhere has the segment 0.
	neverSet, nowhere place = 0, 1
)

func placeOf(hash uint64, body journal.Body) place {
	units := (body.Size + sizeUnit - 1) / sizeUnit
	if body.Segment == 0 || body.Segment >= 1<<segmentBits || body.Offset >= 1<<offsetBits || units >= 1<<sizeBits {
		return nowhere
	}
	return ((place(body.Segment)<<offsetBits|place(body.Offset))<<sizeBits|place(units))<<tagBits | tagOf(hash)
}

func tagOf(hash uint64) place { return place(hash >> (64 - tagBits)) }

// body has a size that is rounded up, and no sum. It is zero if the place is of no use to that hash.
func (p place) body(hash uint64) (b journal.Body) {
	take := func(bits int) uint32 {
		field := p & (1<<bits - 1)
		p >>= bits
		return uint32(field)
	}
	if place(take(tagBits)) == tagOf(hash) {
		b.Size, b.Offset, b.Segment = take(sizeBits)*sizeUnit, take(offsetBits), take(segmentBits)
	}
	return b
}

// readWhole reads a file from the record that a place names. Names share places, so the record
// counts only if it gives its body to this name and to no other.
func (s *Store) readWhole(path drivers.Path, at journal.Body) (file smallFile, ok bool) {
	if at.Segment == 0 {
		return file, false
	}
	head, stored, ok := s.Journal.ReadRecord(at)
	if !ok {
		return file, false
	}
	var id content.ID
	var e index.Entry
	names := 0
	err := index.EachOp(head, func(op *index.Op) error {
		if op.Kind == index.OpStore {
			id = op.Content.ID
		} else if op.Kind == index.OpPut && op.Entry.ID == id {
			e, names, ok = op.Entry, names+1, op.Path == path
		}
		return nil
	})
	if err != nil || names != 1 || !ok {
		return file, false
	}
	plain, err := s.Files.OpenSmall(e.ID, stored, e.Size)
	return smallFile{e.Info(path.Name), plain}, err == nil
}

// FillPlaces learns those of the files from earlier runs, unless they are too many to be of use.
func (s *Store) FillPlaces(ctx context.Context, x *index.Index) error {
	if x.State().Total.Files > 2*placeSlots {
		return nil
	}
	return x.Entries(func(path drivers.Path, e index.Entry) error {
		s.hot.placeIfNeverSet(path, e.OwnBody())
		return ctx.Err()
	})
}
