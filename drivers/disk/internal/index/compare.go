package index

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
)

// ReadAll meets any damage that there is.
func (x *Index) ReadAll(ctx context.Context) error {
	_, err := x.countRecords(ctx)
	return err
}

// countRecords counts those that any rebuild must give.
func (x *Index) countRecords(ctx context.Context) (count int64, err error) {
	err = x.each(keySpan{[]byte{0}, []byte{0xff}}, func(key, _ []byte) error {
		if bytes.IndexByte([]byte{contentTag, entryTag, noteTag, usageTag}, key[0]) >= 0 {
			count++
		}
		return ctx.Err()
	})
	return count, err
}

// Compare reads all of the index, and fails with fault.ErrIndex unless it says what a rebuilt one does.
func (x *Index) Compare(ctx context.Context, rebuilt *Index) error {
	differs := func(what string) error {
		return fmt.Errorf("%w: it differs from the journal in %s", fault.ErrIndex, what)
	}
	ourCount, ourErr := x.countRecords(ctx)
	theirCount, err := rebuilt.countRecords(ctx)
	if err := errors.Join(ourErr, err); err != nil {
		return err
	}
	if ours, theirs := x.State(), rebuilt.State(); ours.Counts != theirs.Counts || ours.LastChange != theirs.LastChange || ourCount != theirCount {
		return differs("its totals")
	}
	sameValue := func(key, value []byte) error {
		theirs, _, err := lookup(rebuilt.source, key, cloned)
		if err == nil && !bytes.Equal(value, theirs) {
			err = differs(fmt.Sprintf("the record %q", key))
		}
		return errors.Join(err, ctx.Err())
	}
	return cmp.Or(
		x.Entries(func(path drivers.Path, ours Entry) error {
			theirs, _, err := rebuilt.FindEntry(path)
			// A hint may be stale.
			if ours.Hint, theirs.Hint = (journal.Body{}), (journal.Body{}); err == nil && ours != theirs {
				err = differs(path.String())
			}
			return errors.Join(err, ctx.Err())
		}),
		x.Contents("", func(ours Content) error {
			theirs, _, err := rebuilt.FindContent(ours.ID)
			// A verdict may have been cleaned away.
			if ours.Damaged = theirs.Damaged; err == nil && ours != theirs {
				err = differs(fmt.Sprintf("the content %x", ours.ID))
			}
			return errors.Join(err, ctx.Err())
		}),
		x.each(tagSpan(usageTag), sameValue), x.each(tagSpan(noteTag), sameValue))
}
