package disk

import (
	"context"
	"errors"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
)

// Delete implements drivers.DriverModel.
func (d *Driver) Delete(ctx context.Context, path drivers.Path) error {
	return d.Remove(ctx, path, drivers.RemoveOptions{})
}

// Remove implements drivers.Remover.
func (d *Driver) Remove(ctx context.Context, path drivers.Path, opts drivers.RemoveOptions) error {
	var removed drivers.Version
	err := d.edit(ctx, path.Bucket, func(ed editor) (err error) {
		if opts.VersionID != "" {
			removed, err = ed.removeVersion(path, opts.VersionID, opts.Condition)
		} else {
			removed, err = ed.remove(path, opts)
		}
		return err
	})
	if err == nil && opts.Removed != nil {
		*opts.Removed = removed
	}
	return err
}

// remove returns the marker that it leaves. It needs no room among the old versions, as a loop of
// deletes needs writes.
func (ed editor) remove(path drivers.Path, opts drivers.RemoveOptions) (next drivers.Version, err error) {
	current, err := ed.Entry(path)
	switch {
	case errors.Is(err, drivers.ErrNotFound) && opts.MarksMissing && ed.policy.Mode != drivers.VersionsOff && len(opts.Condition.IfMatch) == 0:
		if err = ed.checkRoom(path.Bucket, false); err == nil {
			next, err = ed.retire(path)
		}
	case err != nil:
	case opts.Condition.Check(current.ETag, true) != nil:
		err = &drivers.PreconditionError{ETag: current.ETag}
	case opts.ArchiveAs != "":
		next, err = ed.rename(path, opts.ArchiveAs)
	default:
		_, next, err = ed.take(path)
	}
	if err != nil {
		return next, err
	}
	return ed.mark(path, next)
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
	return d.edit(ctx, path.Bucket, func(ed editor) error {
		if err := ed.checkRoom(path.Bucket, false); err != nil {
			return err
		}
		next, err := ed.rename(path, newName)
		if _, stays, _ := ed.FindEntry(path); err == nil && !stays {
			_, err = ed.mark(path, next)
		}
		return err
	})
}

// rename returns the version that follows under the old name.
func (ed editor) rename(path drivers.Path, newName string) (next drivers.Version, err error) {
	target, err := drivers.NewPath(path.Bucket, newName)
	if err != nil {
		return next, err
	}
	e, next, err := ed.take(path)
	if err == nil {
		_, err = ed.put(target, e)
	}
	return next, err
}
