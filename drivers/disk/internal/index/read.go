package index

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"github.com/cockroachdb/pebble/v2"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
)

type getter interface {
	Get(key []byte) ([]byte, io.Closer, error)
}

// lookup decodes the value of key. The bytes that decode sees are valid only during the call.
func lookup[T any](from getter, key []byte, decode func([]byte) (T, error)) (value T, found bool, err error) {
	raw, closer, err := from.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return value, false, nil
	}
	if err != nil {
		return value, false, failure(err)
	}
	defer fault.CloseQuietly(closer)
	value, err = decode(raw)
	return value, err == nil, fault.Unavailable(err)
}

// failure counts a bad sector or a vanished table as damage of the index, which a rebuild mends.
func failure(err error) error {
	if fault.IsDamage(err) || fault.IsMissing(err) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = fault.ErrIndex
	}
	return fault.Unavailable(err)
}

// Reader looks up single records, in an Index or as a Batch would leave them.
type Reader struct{ from getter }

// Entry fails with drivers.ErrNotFound if there is none.
func (r Reader) Entry(path drivers.Path) (Entry, error) {
	e, found, err := r.FindEntry(path)
	if err == nil && !found {
		err = drivers.ErrNotFound
	}
	return e, err
}

// FindEntry looks up a name.
func (r Reader) FindEntry(path drivers.Path) (e Entry, found bool, err error) {
	return lookup(r.from, entryKey(path), decodeEntry)
}

// FindContent looks up a content.
func (r Reader) FindContent(id content.ID) (c Content, found bool, err error) {
	return lookup(r.from, contentKey(id), func(raw []byte) (Content, error) { return decodeContent(id, raw) })
}

// Usage counts a bucket's files and their bytes before deduplication.
func (r Reader) Usage(bucket string) (drivers.Usage, error) {
	used, _, err := lookup(r.from, usageKey(bucket), decodeUsage)
	return used, err
}

// Note returns a value, or nil.
func (r Reader) Note(key NoteKey) ([]byte, error) {
	value, _, err := lookup(r.from, []byte(key), cloned)
	return value, err
}

func cloned(raw []byte) ([]byte, error) { return bytes.Clone(raw), nil }

// ScrubPosition decodes ScrubNote.
func (r Reader) ScrubPosition() (ScrubPosition, error) {
	position, _, err := lookup(r.from, []byte(ScrubNote), decodeScrubPosition)
	return position, err
}

// Stop from a visitor ends a listing with success.
var Stop = errors.New("the listing has gone far enough") //nolint:revive,staticcheck // It is a signal, as fs.SkipAll is.

// each visits the records of a span in order, and fails at damage.
func (x *Index) each(span keySpan, visit visitor) error {
	iter, err := x.source.NewIter(&pebble.IterOptions{LowerBound: span.lower, UpperBound: span.upper})
	if err != nil {
		return failure(err)
	}
	defer fault.CloseQuietly(iter)
	for iter.First(); iter.Valid(); iter.Next() {
		value, err := iter.ValueAndErr()
		if err != nil {
			return failure(err)
		}
		if err := visit(iter.Key(), value); errors.Is(err, Stop) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return failure(iter.Error())
}

func asEntries(visit func(drivers.Path, Entry) error) visitor {
	return func(key, value []byte) error {
		e, err := decodeEntry(value)
		if err != nil {
			return fault.Unavailable(err)
		}
		return visit(pathOfKey(key), e)
	}
}

func asContents(visit func(Content) error) visitor {
	return func(key, value []byte) error {
		c, err := decodeContent(content.ID(key[1:]), value)
		if err != nil {
			return fault.Unavailable(err)
		}
		return visit(c)
	}
}

// List visits a bucket's names from start up to, and not including, end.
func (x *Index) List(bucket, start, end string, visit func(drivers.Path, Entry) error) error {
	return x.each(keySpan{entryKey(drivers.Path{Bucket: bucket, Name: start}), entryKey(drivers.Path{Bucket: bucket, Name: end})}, asEntries(visit))
}

// Entries visits every name.
func (x *Index) Entries(visit func(drivers.Path, Entry) error) error {
	return x.each(tagSpan(entryTag), asEntries(visit))
}

// Contents visits the contents whose ids do not sort before from.
func (x *Index) Contents(from string, visit func(Content) error) error {
	return x.each(keySpan{append([]byte{contentTag}, from...), []byte{contentTag + 1}}, asContents(visit))
}

// BucketAfter returns the next bucket that has files, or "".
func (x *Index) BucketAfter(bucket string) (next string, err error) {
	err = x.each(keySpan{append(usageKey(bucket), 0), []byte{usageTag + 1}}, func(key, _ []byte) error {
		next = string(key[1:])
		return Stop
	})
	return next, err
}

func changeOf(key, value []byte) drivers.Change {
	return drivers.Change{Number: binary.BigEndian.Uint64(key[1:]), Path: pathOfKey(value), Deleted: value[0] == changeDelete}
}

// Changes returns the count changes that follow the number after, or drivers.ErrChangesGone.
func (x *Index) Changes(after, count uint64) ([]drivers.Change, error) {
	changes := make([]drivers.Change, 0, count)
	err := x.each(keySpan{changeKey(after + 1), changeKey(after + 1 + count)}, func(key, value []byte) error {
		changes = append(changes, changeOf(key, value))
		return nil
	})
	if err == nil && uint64(len(changes)) < count {
		err = drivers.ErrChangesGone
	}
	if err != nil {
		return nil, err
	}
	return changes, nil
}
