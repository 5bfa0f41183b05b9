package disk

import (
	"bytes"
	"context"
	"slices"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"
)

// walkEntries visits every name that can be read. Damage in one table hides from a walk what the
// others hold in that span, though a lookup finds it. So there it looks up each name that any
// table or the change log has; lost are those that cannot be read that way either.
func (d *Driver) walkEntries(ctx context.Context, visit visitor) (lost []string, whole bool, err error) {
	gaps, err := walkTag(ctx, d.db, entryTag, visit)
	if len(gaps) == 0 || err != nil {
		return nil, true, err
	}
	// written is false for a name whose last change is known to be its deletion.
	written := map[string]bool{}
	note := func(key []byte, exists bool) {
		if slices.ContainsFunc(gaps, func(gap keySpan) bool { return gap.holds(key) }) {
			written[string(key)] = exists
		}
	}
	if err := d.eachKeyOfEachTable(ctx, entryTag, func(key []byte) { note(key, true) }); err != nil {
		return nil, false, err
	}
	_, err = walkTag(ctx, d.db, changeTag, func(_, change []byte) error {
		note(append([]byte{entryTag}, change[1:]...), change[0] == changeWrite)
		return nil
	})
	for key, exists := range written {
		if err != nil {
			break
		}
		_, _, err = lookup(d.db, []byte(key), func(value []byte) (struct{}, error) { return struct{}{}, visit([]byte(key), value) })
		if isDamage(err) {
			if err = nil; exists {
				lost = append(lost, key[1:])
			}
		}
	}
	return lost, false, err
}

// eachKeyOfEachTable reads each table by itself, from both ends as far as it can.
func (d *Driver) eachKeyOfEachTable(ctx context.Context, tag byte, visit func(key []byte)) error {
	levels, err := d.db.SSTables()
	if err != nil {
		return err
	}
	var opts pebble.Options
	opts.EnsureDefaults()
	span := keySpan{[]byte{tag}, []byte{tag + 1}}
	for _, table := range slices.Concat(levels...) {
		if bytes.Compare(table.Largest.UserKey, span.lower) < 0 || bytes.Compare(table.Smallest.UserKey, span.upper) >= 0 {
			continue
		}
		file, err := d.folder.fs.Open(d.folder.path(indexDir, table.BackingSSTNum.String()+".sst"))
		if err != nil {
			return err
		}
		readable, err := sstable.NewSimpleReadable(file)
		if err != nil {
			closeQuietly(file)
			return err
		}
		reader, err := sstable.NewReader(ctx, readable, opts.MakeReaderOptions())
		if err != nil {
			closeQuietly(file)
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
			closeQuietly(iter)
		}
		closeQuietly(reader)
	}
	return ctx.Err()
}
