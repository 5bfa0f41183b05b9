package disk

import (
	"cmp"
	"context"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
)

// Delete implements drivers.DriverModel.
func (d *Driver) Delete(ctx context.Context, path drivers.Path) error {
	return d.Remove(ctx, path, drivers.RemoveOptions{})
}

// Remove implements drivers.Remover.
func (d *Driver) Remove(ctx context.Context, path drivers.Path, opts drivers.RemoveOptions) error {
	return d.store.Commit(ctx, func(b *index.Batch) error {
		if opts.Condition.IsSet() {
			current, err := b.Entry(path)
			if err = cmp.Or(err, opts.Condition.Check(current.ETag, true)); err != nil {
				return err
			}
		}
		if opts.ArchiveAs != "" {
			return rename(b, path, opts.ArchiveAs)
		}
		_, err := unlink(b, path, false)
		return err
	})
}

// Purge implements drivers.DriverModel.
func (d *Driver) Purge(ctx context.Context, path drivers.Path) error {
	return d.store.Commit(ctx, func(b *index.Batch) error {
		_, err := unlink(b, path, true)
		return err
	})
}

func unlink(b *index.Batch, path drivers.Path, evenPermanent bool) (index.Entry, error) {
	e, err := b.Entry(path)
	if err != nil {
		return e, err
	}
	if e.Permanent && !evenPermanent {
		return e, drivers.ErrPermanent
	}
	return e, b.Delete(path, e)
}

// Rename implements drivers.DriverModel.
func (d *Driver) Rename(ctx context.Context, path drivers.Path, newName string) error {
	return d.store.Commit(ctx, func(b *index.Batch) error { return rename(b, path, newName) })
}

func rename(b *index.Batch, path drivers.Path, newName string) error {
	target, err := drivers.NewPath(path.Bucket, newName)
	if err != nil {
		return err
	}
	e, err := unlink(b, path, false)
	if err != nil {
		return err
	}
	return b.Put(target, e)
}
