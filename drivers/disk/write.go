package disk

import (
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"github.com/stowhub/stowhub/drivers"
)

// Write implements drivers.DriverModel.
func (d *Driver) Write(ctx context.Context, path drivers.Path, body io.Reader, opts drivers.WriteOptions) (drivers.FileInfo, error) {
	if opts.SizeHint >= frameSize {
		if err := d.precheck(ctx, path, opts); err != nil {
			return drivers.FileInfo{}, err
		}
	}
	up, err := d.receive(ctx, body, opts)
	if err != nil {
		return drivers.FileInfo{}, err
	}
	e := entry{
		id: up.id, size: up.size, contentType: opts.ContentType,
		etag: cmp.Or(opts.OriginETag, up.etag), modified: cmp.Or(opts.OriginTime, time.Now()).Truncate(time.Millisecond),
	}
	if opts.Permanent {
		e.flags = permanentFlag
	}
	err = d.commitUpload(ctx, &up, func(tx *transaction) error {
		return tx.withinQuota(path.Bucket, opts.Quota, func() error { return tx.write(path, &e, up, opts) })
	})
	if err != nil {
		return drivers.FileInfo{}, err
	}
	return e.info(path.Name), nil
}

// commitUpload commits an edit that retains up, and removes the upload's file if it does not.
func (d *Driver) commitUpload(ctx context.Context, up *upload, edit func(*transaction) error) error {
	mayBeStored := false
	attempt := func(tx *transaction) error {
		err := edit(tx)
		mayBeStored = err == nil
		return err
	}
	err := d.commit(ctx, attempt)
	if errors.Is(err, errUnverified) {
		up.compared, up.soundCopy = true, d.soundCopy(ctx, up.id)
		err = d.commit(ctx, attempt)
	}
	// If the index may refer to the file after all, the next start's sweep decides.
	if err != nil && up.copyID != "" && !mayBeStored {
		d.removeFile(d.folder.contentFile(up.id, up.copyID))
	}
	return err
}

func (tx *transaction) write(path drivers.Path, e *entry, up upload, opts drivers.WriteOptions) error {
	if err := tx.makeWay(path, opts); err != nil {
		return err
	}
	c, err := tx.retain(up, opts.Reencode)
	if err != nil {
		return err
	}
	e.slot = c.slot
	return tx.link(path, *e)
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

// soundCopy returns where the store has a verified copy of a content, or nil.
func (d *Driver) soundCopy(ctx context.Context, id contentID) *location {
	if d.enter(ctx) != nil {
		return nil
	}
	defer d.leave()
	c, known, _ := lookup(d.db, contentKey(id), decodeContent)
	if !known || d.verify(id, c, func(int) error { return ctx.Err() }) != nil {
		return nil
	}
	return &c.location
}

// makeWay checks the write's condition, and archives the current file if asked to.
func (tx *transaction) makeWay(path drivers.Path, opts drivers.WriteOptions) error {
	if !opts.Condition.IfAbsent && len(opts.Condition.IfMatch) == 0 && opts.ArchiveAs == "" {
		return nil
	}
	current, exists, err := lookup(tx, entryKey(path), decodeEntry)
	if err != nil {
		return err
	}
	if err := opts.Condition.Check(current.etag, exists); err != nil {
		return err
	}
	if exists && opts.ArchiveAs != "" {
		return tx.rename(path, opts.ArchiveAs)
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
	return d.commit(ctx, func(tx *transaction) error {
		e, err := tx.unlink(path, evenPermanent)
		if err != nil {
			return err
		}
		return tx.release(e.id)
	})
}

// Rename implements drivers.DriverModel.
func (d *Driver) Rename(ctx context.Context, path drivers.Path, newName string) error {
	return d.commit(ctx, func(tx *transaction) error { return tx.rename(path, newName) })
}

func (tx *transaction) rename(path drivers.Path, newName string) error {
	target, err := drivers.NewPath(path.Bucket, newName)
	if err != nil {
		return err
	}
	e, err := tx.unlink(path, false)
	if err != nil {
		return err
	}
	return tx.link(target, e)
}
