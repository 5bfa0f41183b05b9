package disk

import (
	"context"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/stowhub/stowhub/drivers"
)

const etagBytes = 16

// Write implements drivers.DriverModel.
func (d *Driver) Write(ctx context.Context, path drivers.Path, body io.Reader, opts drivers.WriteOptions) (drivers.FileInfo, error) {
	if opts.SizeHint >= frameSize {
		// Spare the disk a large upload that is bound to be refused.
		current, err := d.Stat(ctx, path)
		if err != nil && !errors.Is(err, drivers.ErrNotFound) {
			return drivers.FileInfo{}, err
		}
		if err := checkCondition(opts.Condition, current.ETag, err == nil); err != nil {
			return drivers.FileInfo{}, err
		}
	}
	up, err := d.receive(ctx, body, opts.Compress)
	if err != nil {
		return drivers.FileInfo{}, err
	}
	e := entry{
		id: up.id, size: up.size, contentType: opts.ContentType,
		etag:     hex.EncodeToString(up.id[:etagBytes]),
		modified: time.Now().Truncate(time.Millisecond),
	}
	mayBeStored := false
	err = d.commit(ctx, func(tx *transaction) error {
		if err := tx.makeWay(path, opts); err != nil {
			return err
		}
		mayBeStored = true
		c, err := tx.retain(up, opts.Reencode)
		if err != nil {
			return err
		}
		e.slot = c.slot
		return tx.link(path, e)
	})
	if err != nil {
		// If the index may refer to the file after all, the next start's sweep decides.
		if up.copyID != "" && !mayBeStored {
			d.removeFile(d.folder.contentFile(up.id, up.copyID))
		}
		return drivers.FileInfo{}, err
	}
	return e.info(path.Name), nil
}

// makeWay checks the write's condition, and archives the current file if asked to.
func (tx *transaction) makeWay(path drivers.Path, opts drivers.WriteOptions) error {
	if !opts.Condition.IfAbsent && len(opts.Condition.IfMatch) == 0 && opts.ArchiveAs == "" {
		return nil
	}
	current, exists, err := lookup(tx.batch, entryKey(path), decodeEntry)
	if err != nil {
		return err
	}
	if err := checkCondition(opts.Condition, current.etag, exists); err != nil {
		return err
	}
	if exists && opts.ArchiveAs != "" {
		return tx.rename(path, opts.ArchiveAs)
	}
	return nil
}

func checkCondition(c drivers.Condition, etag string, exists bool) error {
	matches := exists && slices.Contains(c.IfMatch, etag)
	if (c.IfAbsent && exists) || (len(c.IfMatch) > 0 && !matches) {
		return &drivers.PreconditionError{ETag: etag}
	}
	return nil
}

// Delete implements drivers.DriverModel.
func (d *Driver) Delete(ctx context.Context, path drivers.Path) error {
	return d.commit(ctx, func(tx *transaction) error {
		e, err := tx.unlink(path)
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
	e, err := tx.unlink(path)
	if err != nil {
		return err
	}
	return tx.link(target, e)
}
