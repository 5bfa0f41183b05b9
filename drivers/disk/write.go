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
	ed, err := d.editorOf(ctx, path.Bucket)
	if err != nil {
		return drivers.FileInfo{}, err
	}
	if len(opts.Sources) == 1 && opts.LateMetadata == nil && !records.Guards(path) {
		if info, err := ed.share(ctx, path, opts); !errors.Is(err, errNotShared) {
			return info, err
		}
	}
	if opts.SizeHint >= content.FrameSize {
		if err := d.precheck(ctx, path, opts); err != nil {
			return drivers.FileInfo{}, err
		}
	}
	var e index.Entry
	err = d.store.Upload(ctx, body, opts, func(o *store.Offer, b *index.Batch) (err error) {
		if e, err = newEntry(o.ID, o.Size, o.ETag, opts); err != nil {
			return err
		}
		retain := func() error { return o.Retain(b) }
		if e.IsSmall() && records.Guards(path) {
			plain, err := d.store.Files.OpenSmall(o.ID, o.Small, o.Size)
			e.Inline, e.Bytes, retain = true, string(plain), func() error { return err }
		}
		return ed.in(b).write(path, &e, opts, retain)
	})
	if err != nil {
		return drivers.FileInfo{}, err
	}
	return e.Info(path.Name), nil
}

// write gives e its version. retain makes sure of its content, once the write is known to be wanted.
func (ed editor) write(path drivers.Path, e *index.Entry, opts drivers.WriteOptions, retain func() error) error {
	return ed.withinQuota(path.Bucket, opts.Quota, func() (err error) {
		if err = ed.makeWay(path, opts); err == nil {
			err = retain()
		}
		if err != nil {
			return err
		}
		switch {
		case opts.OriginETag != "":
			e.Version = opts.OriginVersion
			return ed.Put(path, *e)
		case opts.InPlace:
			return ed.putInPlace(path, e)
		}
		isUndoing := len(opts.Sources) == 1 && opts.Sources[0].Path.Bucket == records.OldBucket(path.Bucket)
		if err = ed.checkRoom(path.Bucket, isUndoing); err == nil {
			*e, err = ed.put(path, *e)
		}
		return err
	})
}

func (ed editor) putInPlace(path drivers.Path, e *index.Entry) error {
	current, err := ed.Entry(path)
	if err != nil {
		return err
	}
	if current.ID != e.ID {
		return drivers.ErrBusy
	}
	// Its time moves on, and so can no longer say when it took its name.
	if e.Version = current.Version; ed.policy.Mode != drivers.VersionsOff {
		e.Version = placed(current)
	}
	return ed.Put(path, *e)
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
func (ed editor) share(ctx context.Context, path drivers.Path, opts drivers.WriteOptions) (drivers.FileInfo, error) {
	var e index.Entry
	err := ed.d.store.Commit(ctx, func(b *index.Batch) error {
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
		return ed.in(b).write(path, &e, opts, func() error { return nil })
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
func (ed editor) makeWay(path drivers.Path, opts drivers.WriteOptions) error {
	if !opts.Condition.IsSet() && opts.ArchiveAs == "" {
		return nil
	}
	current, exists, err := ed.FindEntry(path)
	if err != nil {
		return err
	}
	if err := opts.Condition.Check(current.ETag, exists); err != nil {
		return err
	}
	if exists && opts.ArchiveAs != "" {
		_, err = ed.rename(path, opts.ArchiveAs)
		return err
	}
	return nil
}
