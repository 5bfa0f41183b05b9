package objects

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/stowhub/stowhub/drivers"
)

// maxOffset is past any object, and short of what a store would fail to parse.
const maxOffset = 1 << 50

// Stat implements drivers.DriverModel.
func (d *Driver) Stat(ctx context.Context, path drivers.Path) (drivers.FileInfo, error) {
	key, err := d.keyOf(path)
	if err != nil {
		return drivers.FileInfo{}, err
	}
	object, exists, err := d.head(ctx, key)
	if err == nil && !exists {
		err = drivers.ErrNotFound
	}
	object.Name = path.Name
	return object.FileInfo, err
}

func (d *Driver) head(ctx context.Context, key string) (object Object, exists bool, err error) {
	object, err = fetch(ctx, d, func() (Object, error) { return d.store.Client.Head(ctx, key) })
	// The reply to a HEAD has no body, and a 400 may be about the name or about the credentials.
	if hasStatus(err, http.StatusBadRequest) {
		if download, getErr := d.store.Client.Get(ctx, key, drivers.Range{Length: 1}); getErr == nil {
			_ = download.Body.Close()
		} else {
			err = getErr
		}
	}
	if kind := failureOf(err); kind == missing || kind == badName {
		return Object{}, false, nil
	}
	object.FileInfo = object.info()
	return object, err == nil, asDriverError(err)
}

// Read implements drivers.DriverModel.
func (d *Driver) Read(ctx context.Context, path drivers.Path, span drivers.Range) (*drivers.File, error) {
	key, err := d.keyOf(path)
	if err != nil {
		return nil, err
	}
	asked := span
	// Azure has no ranges that count from the end.
	needsSize := span.Offset < 0 || span.Offset > maxOffset || span.Length > maxOffset
	for range maxTries {
		if needsSize {
			info, err := d.Stat(ctx, path)
			if err == nil {
				asked.Offset, asked.Length, err = span.Resolve(info.Size)
			}
			if err != nil {
				return nil, err
			}
		}
		download, err := fetch(ctx, d, func() (*Download, error) { return d.store.Client.Get(ctx, key, asked) })
		switch failureOf(err) {
		case none:
			download.Name = path.Name
			if file, ok := download.asFile(span); ok {
				return file, nil
			}
			_ = download.Body.Close()
		case badRange:
		case badName:
			return nil, drivers.ErrNotFound
		default:
			return nil, asDriverError(err)
		}
		// The range is past the end, or the file has changed since its size was read.
		needsSize = true
	}
	return nil, unavailable(errors.New("the store keeps answering with another range than was asked for"))
}

// asFile reports whether the download is the part that span selects.
func (d *Download) asFile(span drivers.Range) (*drivers.File, bool) {
	file := &drivers.File{FileInfo: d.info(), Length: d.Size, Body: &checkedBody{d.Body, d.Size}}
	if d.ContentRange != "" {
		var last int64
		if _, err := fmt.Sscanf(d.ContentRange, "bytes %d-%d/%d", &file.Offset, &last, &file.Size); err != nil {
			return nil, false
		}
	}
	offset, length, err := span.Resolve(file.Size)
	return file, err == nil && offset == file.Offset && length == file.Length
}

// checkedBody makes an outage of a download that fails or ends early.
type checkedBody struct {
	io.ReadCloser
	left int64
}

func (b *checkedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.left -= int64(n)
	switch {
	case err == nil, errors.Is(err, context.Canceled):
		return n, err
	case b.left == 0:
		return n, io.EOF
	case errors.Is(err, io.EOF):
		err = io.ErrUnexpectedEOF
	}
	return n, unavailable(err)
}
