package disk

import (
	"context"
	"iter"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
)

// Usage returns a bucket's exact count.
func (d *Driver) Usage(ctx context.Context, bucket string) (drivers.Usage, error) {
	return store.Get(ctx, d.store, func(x *index.Index) (drivers.Usage, error) { return x.Usage(bucket) })
}

// Buckets implements drivers.DriverModel. It holds nothing open between buckets, since the caller
// may take long over each.
func (d *Driver) Buckets(ctx context.Context) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for last := ""; ; {
			bucket, err := store.Get(ctx, d.store, func(x *index.Index) (string, error) { return x.BucketAfter(last) })
			if (bucket == "" && err == nil) || !yield(bucket, err) || err != nil {
				return
			}
			last = bucket
		}
	}
}

// Note returns a value that is kept beside the files, or nil. Notes are for figures about this
// folder: they are no files, and count in no total.
func (d *Driver) Note(ctx context.Context, name string) ([]byte, error) {
	return store.Get(ctx, d.store, func(x *index.Index) ([]byte, error) { return x.Note(index.NoteNamed(name)) })
}

// SetNote keeps a value of up to 8 MiB durably.
func (d *Driver) SetNote(ctx context.Context, name string, value []byte) error {
	return d.store.Commit(ctx, func(b *index.Batch) error { return b.SetNote(index.NoteNamed(name), value) })
}
