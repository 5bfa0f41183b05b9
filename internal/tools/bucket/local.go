package bucket

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"
	"strings"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/base/mediatype"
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
		return client.Stored{}, asClientError(err)
	}
	write := drivers.WriteOptions{
		ContentType: cmp.Or(opts.ContentType, mediatype.Default),
		Condition:   drivers.Condition{IfAbsent: opts.IfAbsent},
		Permanent:   opts.Permanent,
		Compress:    b.Compress,
		Reencode:    b.Compress,
	}
	if opts.IfMatch != "" {
		write.Condition.IfMatch = []string{strings.Trim(opts.IfMatch, `"`)}
	}
	info, err := b.Store.Write(ctx, path, content, write)
	return client.Stored{ETag: asClientInfo(info).ETag, Permanent: info.Permanent}, asClientError(err)
}

// Get implements Bucket.
func (b Local) Get(ctx context.Context, address, name string, span client.Range) (*client.File, error) {
	path, err := drivers.NewPath(address, name)
	if err != nil {
		return nil, asClientError(err)
	}
	file, err := b.Store.Read(ctx, path, drivers.Range(span))
	if err != nil {
		return nil, asClientError(err)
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
	path, err := drivers.NewPath(b.Name, name)
	if err == nil {
		err = b.Store.Delete(ctx, path)
	}
	return asClientError(err)
}

func asClientInfo(info drivers.FileInfo) client.FileInfo {
	return client.FileInfo{
		Name: info.Name, Size: info.Size, ContentType: info.ContentType, ETag: etags.Quote(info.ETag), ModTime: info.ModTime.UTC(), Permanent: info.Permanent,
		ContentEncoding: info.Metadata.Get(drivers.ContentEncoding),
	}
}

// kindError keeps an error's text and gives it the kind that a hub's client would.
type kindError struct {
	error
	kind error
}

func (e kindError) Unwrap() error { return e.kind }

func asClientError(err error) error {
	switch {
	case errors.Is(err, drivers.ErrNotFound):
		return kindError{err, client.ErrNotFound}
	case errors.Is(err, drivers.ErrBadPath):
		return kindError{err, client.ErrBadName}
	case errors.Is(err, drivers.ErrPermanent):
		return kindError{err, client.ErrDenied}
	case errors.Is(err, drivers.ErrFull):
		return kindError{err, client.ErrFull}
	case errors.As(err, new(*drivers.PreconditionError)):
		return kindError{err, client.ErrPrecondition}
	}
	return err
}
