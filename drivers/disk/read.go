package disk

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/stowhub/stowhub/drivers"
)

var errContentGone = unavailable(fmt.Errorf("%w: it is missing", errDamaged))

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
		d.applyMu.Lock()
		file, err = d.openFile(path, span)
		d.applyMu.Unlock()
	}
	if err != nil {
		return nil, err
	}
	// Damage that shows now can still be answered with a status.
	if body, ok := file.Body.(*fileBody); ok {
		if err := body.checkStart(); err != nil {
			closeQuietly(body)
			return nil, err
		}
	}
	return file, nil
}

func (d *Driver) openFile(path drivers.Path, span drivers.Range) (*drivers.File, error) {
	small, version, isHot := d.hot.get(path)
	if isHot {
		return small.open(span)
	}
	e, err := findEntry(d.db, path)
	if err != nil {
		return nil, err
	}
	if e.slot == 0 {
		return d.openLarge(e, path.Name, span)
	}
	small.info = e.info(path.Name)
	if small.plain, err = d.loadInline(e.id, e.slot, e.size); err != nil {
		return nil, err
	}
	d.hot.add(path, small, version)
	return small.open(span)
}

type memoryBody struct{ bytes.Reader }

func (*memoryBody) Close() error { return nil }

func (f smallFile) open(span drivers.Range) (*drivers.File, error) {
	offset, length, err := span.Resolve(f.info.Size)
	if err != nil {
		return nil, err
	}
	body := &memoryBody{}
	body.Reset(f.plain[offset : offset+length])
	return &drivers.File{FileInfo: f.info, Offset: offset, Length: length, Body: body}, nil
}

func (d *Driver) loadInline(id contentID, slot uint64, size int64) ([]byte, error) {
	plain, found, err := lookup(d.db, inlineKey(slot), func(stored []byte) ([]byte, error) {
		packed, err := d.vault.openInline(id, stored)
		if err != nil {
			return nil, err
		}
		return unpack(make([]byte, 0, size), packed, int(size))
	})
	if err == nil && !found {
		err = errContentGone
	}
	return plain, err
}

func (d *Driver) openLarge(e entry, name string, span drivers.Range) (*drivers.File, error) {
	offset, length, err := span.Resolve(e.size)
	if err != nil {
		return nil, err
	}
	c, found, err := lookup(d.db, contentKey(e.id), decodeContent)
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, errContentGone
	}
	var body io.ReadCloser
	if body, err = d.openBody(e.id, c, offset, length); err != nil {
		return nil, err
	}
	return &drivers.File{FileInfo: e.info(name), Offset: offset, Length: length, Body: body}, nil
}
