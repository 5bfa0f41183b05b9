package index

import (
	"bytes"
	"context"
	"maps"
	"slices"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
)

// Unreadable is what damage hid from a salvage.
type Unreadable struct {
	// Spans may hold names that were not seen. Names are those that are known to be among them.
	Spans []journal.PathSpan
	Names []string
}

// SalvageEntries visits every name that can be read. Damage in one table hides from a walk what the
// others hold in that span, though a lookup finds it. So there it looks up each name that any
// table or the change log has.
func (x *Index) SalvageEntries(ctx context.Context, visit func(drivers.Path, Entry) error) (lost Unreadable, err error) {
	gaps, err := x.walk(ctx, tagSpan(entryTag), asEntries(visit))
	if len(gaps) == 0 || err != nil {
		return lost, err
	}
	for _, gap := range gaps {
		span := journal.PathSpan{From: gap.lower[1:], To: journal.EveryPath.To}
		if gap.upper[0] == entryTag {
			span.To = gap.upper[1:]
		}
		lost.Spans = append(lost.Spans, span)
	}
	// written is false for a name whose last change is known to be its deletion.
	written := map[string]bool{}
	note := func(key []byte, exists bool) {
		if slices.ContainsFunc(gaps, func(gap keySpan) bool { return gap.holds(key) }) {
			written[string(key[1:])] = exists
		}
	}
	if err := x.eachKeyOfEachTable(ctx, entryTag, func(key []byte) { note(key, true) }); err != nil {
		return lost, err
	}
	_, err = x.SalvageChanges(ctx, func(change drivers.Change) error {
		note(entryKey(change.Path), !change.Deleted)
		return nil
	})
	for _, path := range slices.Sorted(maps.Keys(written)) {
		if err != nil {
			break
		}
		switch e, found, failure := x.FindEntry(ParsePath(path)); {
		case found:
			err = visit(ParsePath(path), e)
		case !fault.IsDamage(failure):
			err = failure
		case written[path]:
			lost.Names = append(lost.Names, path)
		}
	}
	return lost, err
}

// SalvageContents visits the contents whose records can be read, and reports whether that is all.
func (x *Index) SalvageContents(ctx context.Context, visit func(Content) error) (whole bool, err error) {
	gaps, err := x.walk(ctx, tagSpan(contentTag), asContents(visit))
	return len(gaps) == 0, err
}

// SalvageChanges does so for the change log.
func (x *Index) SalvageChanges(ctx context.Context, visit func(drivers.Change) error) (whole bool, err error) {
	gaps, err := x.walk(ctx, tagSpan(changeTag), func(key, value []byte) error { return visit(changeOf(key, value)) })
	return len(gaps) == 0, err
}

// SalvageNotes does so for the notes.
func (x *Index) SalvageNotes(ctx context.Context, visit func(NoteKey, []byte) error) (whole bool, err error) {
	gaps, err := x.walk(ctx, keySpan{[]byte{noteTag}, []byte{scrubTag + 1}}, func(key, value []byte) error {
		return visit(NoteKey(key), bytes.Clone(value))
	})
	return len(gaps) == 0, err
}

// eachKeyOfEachTable reads each table by itself, from both ends as far as it can.
func (x *Index) eachKeyOfEachTable(ctx context.Context, tag byte, visit func(key []byte)) error {
	levels, err := x.db.SSTables()
	if err != nil {
		return err
	}
	var opts pebble.Options
	opts.EnsureDefaults()
	span := tagSpan(tag)
	for _, table := range slices.Concat(levels...) {
		if bytes.Compare(table.Largest.UserKey, span.lower) < 0 || bytes.Compare(table.Smallest.UserKey, span.upper) >= 0 {
			continue
		}
		file, err := x.dir.FS.Open(x.dir.Path(table.BackingSSTNum.String() + ".sst"))
		if err != nil {
			return err
		}
		readable, err := sstable.NewSimpleReadable(file)
		if err != nil {
			fault.CloseQuietly(file)
			return err
		}
		reader, err := sstable.NewReader(ctx, readable, opts.MakeReaderOptions())
		if err != nil {
			fault.CloseQuietly(file)
			continue
		}
		if iter, err := reader.NewIter(sstable.NoTransforms, span.lower, span.upper, sstable.AssertNoBlobHandles); err == nil {
			for record := iter.SeekGE(span.lower, 0); record != nil; record = iter.Next() {
				visit(record.K.UserKey)
			}
			if iter.Error() != nil {
				for record := iter.SeekLT(span.upper, 0); record != nil; record = iter.Prev() {
					visit(record.K.UserKey)
				}
			}
			fault.CloseQuietly(iter)
		}
		fault.CloseQuietly(reader)
	}
	return ctx.Err()
}
