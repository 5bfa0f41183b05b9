package disk

import (
	"context"
	"io"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
	"github.com/stowhub/stowhub/drivers/disk/internal/upkeep"
)

// maxDamagedFiles bounds one answer of DamagedFiles.
const maxDamagedFiles = 10_000

// DamagedContents counts those that have been found damaged, and are not healed.
func (d *Driver) DamagedContents() int64 { return d.store.State().DamagedContents }

// DamagedFiles returns files whose contents have been found damaged.
func (d *Driver) DamagedFiles(ctx context.Context) ([]drivers.Path, error) {
	damaged, err := upkeep.DamagedContents(ctx, d.store, maxDamagedFiles)
	if len(damaged) == 0 || err != nil {
		return nil, err
	}
	return store.Get(ctx, d.store, func(x *index.Index) (paths []drivers.Path, err error) {
		err = x.Entries(func(path drivers.Path, e index.Entry) error {
			if damaged[e.ID] && !e.Inline && len(paths) < maxDamagedFiles {
				paths = append(paths, path)
			}
			return ctx.Err()
		})
		return paths, err
	})
}

// Heal replaces the stored copy of a file's content with body, if that has the content's hash.
// The file's name, time and ETag stay as they are, and no change is logged.
func (d *Driver) Heal(ctx context.Context, path drivers.Path, body io.Reader) error {
	return d.store.Heal(ctx, path, body)
}

// Losses counts the repairs that found changes lost. The last of them left the store at the change
// lastAt; what the store lacks from before that, it may not have deleted.
func (d *Driver) Losses() (count int, lastAt uint64) {
	history := d.store.History()
	return history.Losses, history.LossAt
}

// ClosedBuckets returns the addresses whose records of access a repair could not vouch for. Reading
// those records fails, so the buckets admit nobody. more is set while addresses of which the store
// has no trace may be closed too.
func (d *Driver) ClosedBuckets(ctx context.Context) (closed []string, more bool, err error) {
	closed, err = d.store.ClosedBuckets(ctx)
	return closed, d.store.History().Doubt != nil, err
}

// IsClosed reports whether a bucket waits for Reopen.
func (d *Driver) IsClosed(bucket string) bool { return d.store.IsClosed(bucket) }

// Reopen trusts again what is on record for some buckets or, given none, for all.
func (d *Driver) Reopen(buckets ...string) error { return d.store.Reopen(buckets) }
