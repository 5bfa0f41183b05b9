package objects

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
)

var (
	// plainETag can go to the store as it is. Any other is compared here.
	plainETag = regexp.MustCompile(`^[\w-]{1,128}$`)
	plainType = regexp.MustCompile(`^[ -~]*$`)
)

// Write implements drivers.DriverModel.
func (d *Driver) Write(ctx context.Context, path drivers.Path, body io.Reader, opts drivers.WriteOptions) (drivers.FileInfo, error) {
	key, err := d.keyToChange(path)
	if err != nil {
		return drivers.FileInfo{}, err
	}
	if !plainType.MatchString(opts.ContentType) {
		return drivers.FileInfo{}, fmt.Errorf("%w: this hub's store takes only printable ASCII", drivers.ErrBadType)
	}
	u := d.newUpload(key, Attributes{ContentType: opts.ContentType, Public: drivers.IsAddress(path.Bucket)})
	defer u.discard(ctx)
	if plainETag.MatchString(opts.OriginETag) {
		u.attrs.Metadata[originKey] = opts.OriginETag
	}
	if opts.Permanent {
		if !d.settings.PermanentFiles {
			return drivers.FileInfo{}, fmt.Errorf("%w: on this driver, permanent files need the hub's setting permanentFiles", drivers.ErrUnsupported)
		}
		u.attrs.Metadata[permanentKey] = "true"
	}
	if u.fit(opts); opts.SizeHint > u.maxBytes() {
		return drivers.FileInfo{}, u.tooLarge()
	}
	info := drivers.FileInfo{Name: path.Name, ContentType: opts.ContentType, Permanent: opts.Permanent}
	if opts.LateMetadata == nil {
		info.Metadata, err = u.describe(opts)
	}
	if err == nil {
		err = u.stage(ctx, body)
	}
	if err == nil && opts.LateMetadata != nil {
		info.Metadata, err = u.describe(opts)
	}
	if err != nil {
		return drivers.FileInfo{}, err
	}
	info.Size = u.size
	if opts.ArchiveAs != "" {
		info.ETag, err = d.archiveAndCommit(ctx, path, u, opts)
	} else {
		info.ETag, err = d.commit(ctx, u, opts.Condition)
	}
	info.ModTime = time.Now()
	return info, err
}

// commit publishes an upload if want holds.
func (d *Driver) commit(ctx context.Context, u *upload, want drivers.Condition) (etag string, err error) {
	unlock, err := d.lock(ctx, u.key)
	if err != nil {
		return "", err
	}
	defer unlock()
	cond, err := d.storeCondition(ctx, u.key, want)
	if err != nil {
		return "", err
	}
	// A request that was cancelled could still land, after the path has been freed.
	ctx = context.WithoutCancel(ctx)
	inDoubt, err := d.try(ctx, func() (err error) {
		etag, err = u.publish(ctx, cond)
		switch {
		case errors.Is(err, errCutShort) && cond != Condition{}:
			// A refusal that was lost would be lost again.
			if current, headErr := d.store.Client.Head(ctx, u.key); (headErr == nil || failureOf(headErr) == missing) && !cond.holds(current.ETag, headErr == nil) {
				err = &StatusError{Status: http.StatusPreconditionFailed}
			}
		case failureOf(err) == uncertain && !neverSent(err):
			if current, headErr := d.store.Client.Head(ctx, u.key); headErr == nil && u.made(current) {
				etag, err = current.ETag, nil
			}
		}
		return err
	})
	switch kind := failureOf(err); {
	case kind == unmet, kind == missing, kind == conflict:
		return d.explainRefusal(ctx, u, want, inDoubt)
	case kind != none && inDoubt:
		return "", unavailable(err)
	}
	return etags.Unquote(etag), asDriverError(err)
}

// storeCondition returns want as the store can check it, and checks here what the store cannot.
func (d *Driver) storeCondition(ctx context.Context, key string, want drivers.Condition) (Condition, error) {
	switch {
	case d.guardsPermanent && !want.IfAbsent:
		// Only a look tells if the file is permanent, and the write then replaces just what was seen.
	case len(want.IfMatch) == 0 && (d.checksConditions || !want.IfAbsent):
		return Condition{IfAbsent: want.IfAbsent}, nil
	case d.checksConditions && !want.IfAbsent && len(want.IfMatch) == 1 && plainETag.MatchString(want.IfMatch[0]):
		return Condition{IfMatch: etags.Quote(want.IfMatch[0])}, nil
	}
	current, exists, err := d.head(ctx, key)
	if err == nil {
		err = want.Check(current.ETag, exists)
	}
	if err == nil && current.Permanent {
		err = drivers.ErrPermanent
	}
	if err != nil || !d.checksConditions || !exists {
		return Condition{IfAbsent: d.checksConditions}, err
	}
	return Condition{IfMatch: etags.Quote(current.ETag)}, nil
}

// explainRefusal looks at the object after the store refused to publish an upload. S3 refuses
// with 412, with 404 for If-Match of a missing key and with 409 in a race; Azure with 412 or 409.
func (d *Driver) explainRefusal(ctx context.Context, u *upload, want drivers.Condition, inDoubt bool) (etag string, err error) {
	current, exists, err := d.head(ctx, u.key)
	switch {
	case err != nil:
		return "", err
	case exists && u.made(current):
		return current.ETag, nil
	case inDoubt:
		// A 412 would have the caller repeat a change that may have been made, and then replaced.
		return "", unavailable(errors.New("the reply to a write was lost, and the file is now another's"))
	}
	if err := want.Check(current.ETag, exists); err != nil {
		return "", err
	}
	return "", drivers.ErrBusy
}
