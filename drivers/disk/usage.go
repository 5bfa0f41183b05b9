package disk

import (
	"bytes"
	"context"
	"iter"

	"github.com/cockroachdb/pebble/v2"

	"github.com/stowhub/stowhub/drivers"
)

func (u usage) public() drivers.Usage { return drivers.Usage{Files: u.files, Bytes: u.bytes} }

// Usage returns a bucket's exact count.
func (d *Driver) Usage(ctx context.Context, bucket string) (drivers.Usage, error) {
	if err := d.enter(ctx); err != nil {
		return drivers.Usage{}, err
	}
	defer d.leave()
	used, _, err := lookup(d.db, usageKey(bucket), decodeUsage)
	return used.public(), err
}

// withinQuota runs edit, and fails if that takes the bucket past the quota.
func (tx *transaction) withinQuota(bucket string, quota drivers.Usage, edit func() error) error {
	if quota == (drivers.Usage{}) {
		return edit()
	}
	used, _, err := lookup(tx, usageKey(bucket), decodeUsage)
	if err != nil {
		return err
	}
	before := tx.state.total
	if err := edit(); err != nil {
		return err
	}
	return quota.Admit(used.public(), tx.state.total.public().Minus(before.public()))
}

// Buckets implements drivers.DriverModel.
func (d *Driver) Buckets(ctx context.Context) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for from := usageKey(""); ; {
			bucket, err := d.nextBucket(ctx, from)
			if (bucket == "" && err == nil) || !yield(bucket, err) || err != nil {
				return
			}
			from = append(usageKey(bucket), 0)
		}
	}
}

// nextBucket holds nothing open between buckets, since the caller may take long over each.
func (d *Driver) nextBucket(ctx context.Context, from []byte) (string, error) {
	if err := d.enter(ctx); err != nil {
		return "", err
	}
	defer d.leave()
	iter, err := d.db.NewIter(&pebble.IterOptions{LowerBound: from, UpperBound: []byte{usageTag + 1}})
	if err != nil {
		return "", unavailable(err)
	}
	defer closeQuietly(iter)
	if !iter.First() {
		return "", unavailable(iter.Error())
	}
	return string(iter.Key()[1:]), nil
}

// Note returns a value that is kept in the index beside the files, or nil. Notes are for figures
// about this folder: they are no files, and count in no total.
func (d *Driver) Note(ctx context.Context, name string) ([]byte, error) {
	if err := d.enter(ctx); err != nil {
		return nil, err
	}
	defer d.leave()
	value, _, err := lookup(d.db, noteKey(name), func(raw []byte) ([]byte, error) { return bytes.Clone(raw), nil })
	return value, err
}

// SetNote keeps a value durably.
func (d *Driver) SetNote(ctx context.Context, name string, value []byte) error {
	return d.commit(ctx, func(tx *transaction) error {
		tx.set(noteKey(name), value)
		return nil
	})
}
