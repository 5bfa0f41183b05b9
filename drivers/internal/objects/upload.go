package objects

import (
	"bufio"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"strings"

	"github.com/stowhub/stowhub/drivers"
)

// These are S3's limits.
const (
	maxParts       = 10_000
	maxPartBytes   = 5 << 30
	maxObjectBytes = 5 << 40
)

// upload is a body that has been read whole and that no reader can see yet: one part in hand, or
// parts at the store.
type upload struct {
	d     *Driver
	key   string
	attrs Attributes
	size  int64
	// partBytes is the size of each part but the last.
	partBytes int64

	only *spool

	multipart MultipartClient
	id        string
	partETags []string
	completed bool
}

func (d *Driver) newUpload(key string, attrs Attributes) *upload {
	// With its write's id on the object, a retry can tell if its first try succeeded.
	attrs.CacheControl, attrs.Metadata = d.settings.CacheControl, map[string]string{WriteIDKey: rand.Text()}
	u := &upload{d: d, key: key, attrs: attrs, partBytes: d.store.PartBytes}
	u.multipart, _ = d.store.Client.(MultipartClient)
	return u
}

func (u *upload) made(object Object) bool {
	return object.metadata(WriteIDKey) == u.attrs.Metadata[WriteIDKey]
}

// fit chooses parts in which the body can go. A store takes metadata before the first part, so a
// body whose metadata comes late goes in one.
func (u *upload) fit(opts drivers.WriteOptions) {
	switch {
	case u.multipart == nil:
	case opts.LateMetadata != nil:
		u.multipart, u.partBytes = nil, maxPartBytes
	default:
		u.partBytes = max(u.partBytes, (min(opts.SizeHint, maxObjectBytes)+maxParts-1)/maxParts)
	}
}

func (u *upload) maxBytes() int64 {
	if u.multipart == nil {
		return u.partBytes
	}
	return u.partBytes * maxParts
}

// describe gives the object the file's metadata.
func (u *upload) describe(opts drivers.WriteOptions) (drivers.Metadata, error) {
	metadata, err := opts.FinalMetadata()
	if metadata != "" {
		u.attrs.Metadata[MetadataKey] = string(metadata)
	}
	if encoding := metadata.Get(drivers.ContentEncoding); encoding != "" && plainType.MatchString(encoding) {
		// Google and Cloudflare would otherwise decompress it for the hub.
		u.attrs.ContentEncoding, u.attrs.CacheControl = encoding, strings.TrimPrefix(u.d.settings.CacheControl+", no-transform", ", ")
	}
	return metadata, err
}

func (u *upload) tooLarge() error {
	return fmt.Errorf("%w: it holds up to %d bytes", drivers.ErrTooLarge, u.maxBytes())
}

// stage reads body to its end. Call discard afterwards, whatever happens.
func (u *upload) stage(ctx context.Context, body io.Reader) error {
	// The least buffer: it is only there to tell whether a full part is the last.
	buffered := bufio.NewReaderSize(body, 0)
	for {
		u.only = &spool{memory: u.d.memory}
		more, err := u.only.fill(ctx, buffered, u.partBytes)
		u.size += u.only.size
		switch {
		case err != nil, !more && u.id == "":
			return err
		case more && u.size >= u.maxBytes():
			return u.tooLarge()
		}
		if err := asDriverError(u.sendPart(ctx)); err != nil || !more {
			return err
		}
	}
}

// sendPart moves the part in hand to the store.
func (u *upload) sendPart(ctx context.Context) (err error) {
	defer u.only.release()
	if u.id == "" {
		// An upload whose id never arrives cannot be aborted, so this request is not cancelled.
		u.id, err = fetch(ctx, u.d, func() (string, error) { return u.multipart.BeginUpload(context.WithoutCancel(ctx), u.key, u.attrs) })
		if err != nil {
			return err
		}
	}
	etag, err := fetch(ctx, u.d, func() (string, error) {
		return u.multipart.PutPart(ctx, u.key, u.id, len(u.partETags)+1, u.only.part())
	})
	if failureOf(err) == missing {
		return fmt.Errorf("the store has dropped the upload: %s", err.Error())
	}
	u.partETags = append(u.partETags, etag)
	return err
}

// publish makes the object visible, with one request.
func (u *upload) publish(ctx context.Context, cond Condition) (etag string, err error) {
	if u.id == "" {
		return u.d.store.Client.Put(ctx, u.key, u.only.part(), u.attrs, cond)
	}
	etag, err = u.multipart.CompleteUpload(ctx, u.key, u.id, u.partETags, cond)
	u.completed = err == nil
	return etag, err
}

// discard frees what was staged, even if the request that staged it has been cancelled.
func (u *upload) discard(ctx context.Context) {
	if u.only != nil {
		u.only.release()
	}
	if u.id == "" || u.completed {
		return
	}
	ctx = context.WithoutCancel(ctx)
	_, err := u.d.try(ctx, func() error { return u.multipart.AbortUpload(ctx, u.key, u.id) })
	if err != nil && failureOf(err) != missing {
		u.d.settings.Logger.Warn("could not remove the parts of a broken upload; a lifecycle rule on the bucket can", "key", u.key, "error", withoutURL(err))
	}
}
