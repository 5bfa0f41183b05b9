package bucket

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/base/filetime"
	"github.com/stowhub/stowhub/internal/base/mediatype"
	"github.com/stowhub/stowhub/internal/store/records"
)

// Local gives a bucket of a driver the shape, and the errors, of a hub's client.
type Local struct {
	Store drivers.DriverModel
	Name  string
	// Compress makes Put compress harder, also a content that is stored already.
	Compress bool
}

// Address implements Bucket.
func (b Local) Address() string { return b.Name }

// Info states no size limit.
func (b Local) Info(context.Context) (client.HubInfo, error) { return client.HubInfo{}, nil }

// Put implements Bucket.
func (b Local) Put(ctx context.Context, name string, content io.Reader, opts client.PutOptions) (client.Stored, error) {
	path, err := drivers.NewPath(b.Name, name)
	if err != nil {
		return client.Stored{}, AsClientError(err)
	}
	write := drivers.WriteOptions{
		ContentType: cmp.Or(opts.ContentType, mediatype.Default),
		Condition:   drivers.Condition{IfAbsent: opts.IfAbsent},
		Permanent:   opts.Permanent,
		Compress:    b.Compress,
		Reencode:    b.Compress,
	}
	if !opts.Modified.IsZero() {
		write.Metadata = drivers.NewMetadata(map[string]string{filetime.MetadataName: filetime.Format(opts.Modified)})
	}
	if opts.IfMatch != "" {
		write.Condition.IfMatch = []string{strings.Trim(opts.IfMatch, `"`)}
	}
	info, err := b.Store.Write(ctx, path, content, write)
	return client.Stored{ETag: asClientInfo(info).ETag, Permanent: info.Permanent}, AsClientError(err)
}

// Get implements Bucket.
func (b Local) Get(ctx context.Context, address, name string, span client.Range) (*client.File, error) {
	path, err := b.storedPath(ctx, address, name)
	if err != nil {
		return nil, AsClientError(err)
	}
	return b.Open(ctx, path, span)
}

// Open is Get for any path of the store, such as that of an old version.
func (b Local) Open(ctx context.Context, path drivers.Path, span client.Range) (*client.File, error) {
	file, err := b.Store.Read(ctx, path, drivers.Range(span))
	if err != nil {
		return nil, AsClientError(err)
	}
	return &client.File{FileInfo: asClientInfo(file.FileInfo), Body: file.Body}, nil
}

// List implements Bucket.
func (b Local) List(ctx context.Context, opts client.ListOptions) iter.Seq2[client.FileInfo, error] {
	return func(yield func(client.FileInfo, error) bool) {
		for file, err := range drivers.Files(ctx, b.Store, b.Name, opts.Prefix) {
			if !yield(asClientInfo(file), err) {
				return
			}
		}
	}
}

// Delete implements Bucket.
func (b Local) Delete(ctx context.Context, name string) error {
	path, err := b.storedPath(ctx, b.Name, name)
	if err == nil {
		err = b.Store.Delete(ctx, path)
	}
	return AsClientError(err)
}

// DeleteIfMatch implements Bucket.
func (b Local) DeleteIfMatch(ctx context.Context, name, etag string) error {
	path, err := b.storedPath(ctx, b.Name, name)
	if err == nil {
		err = drivers.Remove(ctx, b.Store, path, drivers.RemoveOptions{Condition: drivers.Condition{IfMatch: []string{etags.Unquote(etag)}}})
	}
	return AsClientError(err)
}

// storedPath keeps the empty segments of a listed name, so that S3's marker "a/" is not taken for "a".
func (b Local) storedPath(ctx context.Context, bucket, name string) (drivers.Path, error) {
	path, err := drivers.NewPath(bucket, name)
	if literal := (drivers.Path{Bucket: bucket, Name: name}); err == nil && literal != path {
		if _, err := b.Store.Stat(ctx, literal); !errors.Is(err, drivers.ErrNotFound) {
			return literal, err
		}
	}
	return path, err
}

// IsEmpty reports whether the bucket has no files.
func (b Local) IsEmpty(ctx context.Context) (bool, error) {
	for _, err := range b.List(ctx, client.ListOptions{}) {
		return false, err
	}
	return true, nil
}

// Others returns the store's other buckets that have files, less the hub's own, in order.
func (b Local) Others(ctx context.Context) ([]string, error) {
	var others []string
	for name, err := range b.Store.Buckets(ctx) {
		if err != nil {
			return nil, err
		}
		if name != b.Name && (records.IsUserBucket(name) || name == records.LostBucket) {
			others = append(others, name)
		}
	}
	slices.Sort(others)
	return others, nil
}

func asClientInfo(info drivers.FileInfo) client.FileInfo {
	return client.FileInfo{
		Name: info.Name, Size: info.Size, ContentType: info.ContentType, ETag: etags.Quote(info.ETag), ModTime: info.ModTime.UTC(), Permanent: info.Permanent,
		ContentEncoding: info.Metadata.Get(drivers.ContentEncoding), Modified: filetime.Parse(info.Metadata.Get(filetime.MetadataName)),
	}
}

// kindError keeps an error's text and gives it another kind.
type kindError struct {
	error
	kind error
}

func (e kindError) Unwrap() error { return e.kind }

// AsClientError gives a driver's error the kind that a hub's client would.
func AsClientError(err error) error {
	switch {
	case errors.Is(err, drivers.ErrNotFound):
		return kindError{err, client.ErrNotFound}
	case errors.Is(err, drivers.ErrBadPath):
		return kindError{err, client.ErrBadName}
	case errors.Is(err, drivers.ErrPermanent):
		return kindError{err, client.ErrDenied}
	case errors.Is(err, drivers.ErrFull):
		return kindError{err, client.ErrFull}
	case errors.Is(err, drivers.ErrUnsupported):
		return kindError{err, errors.ErrUnsupported}
	case errors.As(err, new(*drivers.PreconditionError)):
		return kindError{err, client.ErrPrecondition}
	}
	return err
}
