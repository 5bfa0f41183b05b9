package disk

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/stowhub/stowhub/drivers"
)

var errContentGone = fmt.Errorf("%w: %w: it is missing", drivers.ErrUnavailable, errDamaged)

// Stat implements drivers.DriverModel.
func (d *Driver) Stat(ctx context.Context, path drivers.Path) (drivers.FileInfo, error) {
	if err := d.enter(ctx); err != nil {
		return drivers.FileInfo{}, err
	}
	defer d.leave()
	e, err := findEntry(d.db, path)
	if err != nil {
		return drivers.FileInfo{}, err
	}
	return e.info(path.Name), nil
}

// Read implements drivers.DriverModel.
func (d *Driver) Read(ctx context.Context, path drivers.Path, span drivers.Range) (*drivers.File, error) {
	if err := d.enter(ctx); err != nil {
		return nil, err
	}
	defer d.leave()
	file, err := d.openFile(path, span)
	if errors.Is(err, errContentGone) {
		// A commit freed the content between two lookups, or it is really lost. With commits
		// held off, a second try tells which.
		d.commitMu.Lock()
		defer d.commitMu.Unlock()
		return d.openFile(path, span)
	}
	return file, err
}

func (d *Driver) openFile(path drivers.Path, span drivers.Range) (*drivers.File, error) {
	e, err := findEntry(d.db, path)
	if err != nil {
		return nil, err
	}
	file := &drivers.File{FileInfo: e.info(path.Name)}
	if file.Offset, file.Length, err = span.Resolve(e.size); err != nil {
		return nil, err
	}
	if e.slot != 0 {
		file.Body, err = d.openInline(e, file.Offset, file.Length)
	} else {
		file.Body, err = d.openContentFile(e.id, file.Offset, file.Length)
	}
	if err != nil {
		return nil, err
	}
	return file, nil
}

func (d *Driver) openInline(e entry, offset, length int64) (io.ReadCloser, error) {
	plain, found, err := lookup(d.db, inlineKey(e.slot), func(stored []byte) ([]byte, error) {
		return unpack(make([]byte, 0, e.size), stored, int(e.size))
	})
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, errContentGone
	}
	return io.NopCloser(bytes.NewReader(plain[offset : offset+length])), nil
}

func (d *Driver) openContentFile(id contentID, offset, length int64) (io.ReadCloser, error) {
	c, found, err := lookup(d.db, contentKey(id), decodeContent)
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, errContentGone
	}
	file, err := d.folder.fs.Open(d.folder.contentFile(id, c.copyID))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errContentGone
	}
	if err != nil {
		return nil, unavailable(err)
	}
	body, err := newFileBody(file, c, offset, length)
	if err != nil {
		closeQuietly(file)
		return nil, unavailable(err)
	}
	return body, nil
}
