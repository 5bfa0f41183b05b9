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
	if len(opts.Sources) == 1 && opts.LateMetadata == nil && !records.Guards(path) {
		if info, err := d.share(ctx, path, opts); !errors.Is(err, errNotShared) {
			return info, err
		}
	}
	if opts.SizeHint >= content.FrameSize {
		if err := d.precheck(ctx, path, opts); err != nil {
			return drivers.FileInfo{}, err
		}
	}
	var e index.Entry
	err := d.store.Upload(ctx, body, opts, func(o *store.Offer, b *index.Batch) (err error) {
		if e, err = newEntry(o.ID, o.Size, o.ETag, opts); err != nil {
			return err
		}
		if e.IsSmall() && records.Guards(path) {
			plain, err := d.store.Files.OpenSmall(o.ID, o.Small, o.Size)
			if e.Inline, e.Bytes = true, string(plain); err != nil {
				return err
			}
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

func newEntry(id content.ID, size int64, etag string, opts drivers.WriteOptions) (index.Entry, error) {
	metadata, err := opts.FinalMetadata()
	return index.Entry{
		ID: id, Size: size, ContentType: opts.ContentType, Permanent: opts.Permanent, Attributes: string(metadata),
		ETag: cmp.Or(opts.OriginETag, etag), Modified: cmp.Or(opts.OriginTime, time.Now()).Truncate(time.Millisecond),
	}, err
}

// errNotShared leaves a write to read its body, which tells what is wrong with the source.
var errNotShared = errors.New("the source's content cannot be shared")

// share points path at the content of the write's one source.
func (d *Driver) share(ctx context.Context, path drivers.Path, opts drivers.WriteOptions) (drivers.FileInfo, error) {
	var e index.Entry
	err := d.store.Commit(ctx, func(b *index.Batch) error {
		source, exists, err := b.FindEntry(opts.Sources[0].Path)
		if err != nil {
			return err
		}
		c, known, err := b.FindContent(source.ID)
		if err != nil {
			return err
		}
		if !exists || source.ETag != opts.Sources[0].ETag || source.Inline || !known || c.Damaged {
			return errNotShared
		}
		if e, err = newEntry(source.ID, source.Size, source.ETag, opts); err != nil {
			return err
		}
		return withinQuota(b, path.Bucket, opts.Quota, func() error {
			if err := makeWay(b, path, opts); err != nil {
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
	if !opts.Condition.IsSet() && opts.ArchiveAs == "" {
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
