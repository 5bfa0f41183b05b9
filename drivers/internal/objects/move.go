package objects

import (
	"cmp"
	"context"
	"errors"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
)

// errOvertaken reports that a write came between the look at an object and its removal.
var errOvertaken = errors.New("the file has been replaced")

// Delete implements drivers.DriverModel.
func (d *Driver) Delete(ctx context.Context, path drivers.Path) error {
	return d.Remove(ctx, path, drivers.RemoveOptions{})
}

// Remove implements drivers.Remover. On a store that takes no condition with a delete, the hub
// looks first, and a write through another hub just after that look is deleted too.
func (d *Driver) Remove(ctx context.Context, path drivers.Path, opts drivers.RemoveOptions) error {
	if _, err := d.keyToChange(path); err != nil {
		return err
	}
	if opts.ArchiveAs != "" {
		return d.move(ctx, path, opts.ArchiveAs, opts.Condition)
	}
	return d.delete(ctx, path, opts.Condition, false)
}

// Purge implements drivers.DriverModel. It takes any spelling, since it must be able to withdraw a file.
func (d *Driver) Purge(ctx context.Context, path drivers.Path) error {
	return d.delete(ctx, path, drivers.Condition{}, true)
}

func (d *Driver) delete(ctx context.Context, path drivers.Path, want drivers.Condition, evenPermanent bool) error {
	// S3 deletes a missing key without a word.
	current, err := d.Stat(ctx, path)
	if err = cmp.Or(err, want.Check(current.ETag, true)); err == nil && current.Permanent && !evenPermanent {
		err = drivers.ErrPermanent
	}
	if err != nil {
		return err
	}
	err = d.remove(ctx, path.String(), current.ETag)
	switch {
	case !errors.Is(err, errOvertaken):
		return err
	case !want.IsSet():
		// The write counts as coming after the delete.
		return nil
	}
	current, err = d.Stat(ctx, path)
	return cmp.Or(err, want.Check(current.ETag, true), drivers.ErrBusy)
}

// remove deletes an object. With onlyETag, it fails with errOvertaken if the object has another.
func (d *Driver) remove(ctx context.Context, key, onlyETag string) error {
	unlock, err := d.lock(ctx, key)
	if err != nil {
		return err
	}
	defer unlock()
	ifMatch := ""
	if onlyETag != "" && d.checksDeletes {
		ifMatch = etags.Quote(onlyETag)
	} else if onlyETag != "" {
		if current, _, err := d.head(ctx, key); err != nil || current.ETag != onlyETag {
			return cmp.Or(err, errOvertaken)
		}
	}
	ctx = context.WithoutCancel(ctx)
	inDoubt, err := d.try(ctx, func() error { return d.store.Client.Delete(ctx, key, ifMatch) })
	switch kind := failureOf(err); {
	case (kind == missing || kind == unmet) && inDoubt:
		// An earlier try did it.
		return nil
	case kind == missing, kind == unmet:
		return errOvertaken
	case kind != none && inDoubt:
		return unavailable(err)
	}
	return asDriverError(err)
}

// Rename implements drivers.DriverModel. It copies and then deletes, so for a moment, or after a
// failure, the file has both names. A write that comes between the two is kept.
func (d *Driver) Rename(ctx context.Context, path drivers.Path, newName string) error {
	return d.move(ctx, path, newName, drivers.Condition{})
}

func (d *Driver) move(ctx context.Context, path drivers.Path, newName string, want drivers.Condition) error {
	target, err := drivers.NewPath(path.Bucket, newName)
	if err == nil {
		_, err = d.keyToChange(path)
	}
	if err != nil {
		return err
	}
	file, err := d.Read(ctx, path, drivers.Range{})
	if err != nil {
		return err
	}
	if err := want.Check(file.ETag, true); err != nil || target == path {
		_ = file.Body.Close()
		return err
	}
	if err := d.copyTo(ctx, target, file); err != nil {
		return err
	}
	if err := d.remove(ctx, path.String(), file.ETag); err != nil && !errors.Is(err, errOvertaken) {
		return unavailable(err)
	}
	return nil
}

// copyTo is the first half of moving a file. It goes through the hub:
// the stores' own copies differ in limits, and Azure's is not atomic.
func (d *Driver) copyTo(ctx context.Context, target drivers.Path, file *drivers.File) error {
	defer file.Body.Close()
	if file.Permanent {
		return drivers.ErrPermanent
	}
	_, err := d.Write(ctx, target, file.Body, drivers.WriteOptions{ContentType: file.ContentType, Metadata: file.Metadata, SizeHint: file.Size})
	return err
}

// archiveAndCommit copies the current file, and then replaces exactly the version that it copied.
func (d *Driver) archiveAndCommit(ctx context.Context, path drivers.Path, u *upload, opts drivers.WriteOptions) (etag string, err error) {
	archive, err := drivers.NewPath(path.Bucket, opts.ArchiveAs)
	if err != nil {
		return "", err
	}
	current, err := d.Read(ctx, path, drivers.Range{})
	exists, unchanged := err == nil, drivers.Condition{IfAbsent: true}
	switch {
	case exists:
		unchanged = drivers.Condition{IfMatch: []string{current.ETag}}
		if err = opts.Condition.Check(current.ETag, true); err == nil {
			err = d.copyTo(ctx, archive, current)
		} else {
			_ = current.Body.Close()
		}
	case errors.Is(err, drivers.ErrNotFound):
		err = opts.Condition.Check("", false)
	}
	if err != nil {
		return "", err
	}
	etag, err = d.commit(ctx, u, unchanged)
	// After an outage the write may have happened, and the copy is then the only one.
	if err != nil && exists && archive != path && !errors.Is(err, drivers.ErrUnavailable) {
		if err := d.remove(ctx, archive.String(), ""); err != nil && !errors.Is(err, errOvertaken) {
			d.settings.Logger.Warn("could not remove the archive copy of a refused write", "key", archive.String(), "error", err)
		}
	}
	if unmet, ok := errors.AsType[*drivers.PreconditionError](err); ok && opts.Condition.Check(unmet.ETag, unmet.ETag != "") == nil {
		err = drivers.ErrBusy
	}
	return etag, err
}
