package disk

import (
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
	"github.com/stowhub/stowhub/internal/store/records"
)

// Write implements drivers.DriverModel.
func (d *Driver) Write(ctx context.Context, path drivers.Path, body io.Reader, opts drivers.WriteOptions) (drivers.FileInfo, error) {
	if opts.SizeHint >= content.FrameSize {
		if err := d.precheck(ctx, path, opts); err != nil {
			return drivers.FileInfo{}, err
		}
	}
	var e index.Entry
	err := d.store.Upload(ctx, body, opts, func(o *store.Offer, b *index.Batch) (err error) {
		if e, err = d.entryOf(o, path, opts); err != nil {
			return err
		}
		return withinQuota(b, path.Bucket, opts.Quota, func() error {
			err := makeWay(b, path, opts)
			if err == nil && !e.Inline {
				err = o.Retain(b)
			}
			if err != nil {
				return err
			}
			return b.Put(path, e)
		})
	})
	if err != nil {
		return drivers.FileInfo{}, err
	}
	return e.Info(path.Name), nil
}

func (d *Driver) entryOf(o *store.Offer, path drivers.Path, opts drivers.WriteOptions) (index.Entry, error) {
	e := index.Entry{
		ID: o.ID, Size: o.Size, ContentType: opts.ContentType, Permanent: opts.Permanent,
		ETag: cmp.Or(opts.OriginETag, o.ETag), Modified: cmp.Or(opts.OriginTime, time.Now()).Truncate(time.Millisecond),
	}
	if !e.IsSmall() || !records.Guards(path) {
		return e, nil
	}
	plain, err := d.store.Files.OpenSmall(o.ID, o.Small, o.Size)
	e.Inline, e.Bytes = true, string(plain)
	return e, err
}

// precheck spares the disk a large upload that is bound to be refused.
func (d *Driver) precheck(ctx context.Context, path drivers.Path, opts drivers.WriteOptions) error {
	current, err := d.Stat(ctx, path)
	if err != nil && !errors.Is(err, drivers.ErrNotFound) {
		return err
	}
	if err := opts.Condition.Check(current.ETag, err == nil); err != nil {
		return err
	}
	if current.Permanent {
		return drivers.ErrPermanent
	}
	used, err := d.Usage(ctx, path.Bucket)
	if err != nil {
		return err
	}
	return opts.Quota.Admit(used, drivers.Usage{Bytes: opts.SizeHint - current.Size})
}

// makeWay checks the write's condition, and archives the current file if asked to.
func makeWay(b *index.Batch, path drivers.Path, opts drivers.WriteOptions) error {
	if !opts.Condition.IfAbsent && len(opts.Condition.IfMatch) == 0 && opts.ArchiveAs == "" {
		return nil
	}
	current, exists, err := b.FindEntry(path)
	if err != nil {
		return err
	}
	if err := opts.Condition.Check(current.ETag, exists); err != nil {
		return err
	}
	if exists && opts.ArchiveAs != "" {
		return rename(b, path, opts.ArchiveAs)
	}
	return nil
}

// Delete implements drivers.DriverModel.
func (d *Driver) Delete(ctx context.Context, path drivers.Path) error {
	return d.remove(ctx, path, false)
}

// Purge implements drivers.DriverModel.
func (d *Driver) Purge(ctx context.Context, path drivers.Path) error {
	return d.remove(ctx, path, true)
}

func (d *Driver) remove(ctx context.Context, path drivers.Path, evenPermanent bool) error {
	return d.store.Commit(ctx, func(b *index.Batch) error {
		_, err := unlink(b, path, evenPermanent)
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
