package disk

import (
	"context"
	"errors"
	"io"

	"github.com/stowhub/stowhub/drivers"
)

// maxDamagedFiles bounds one answer of DamagedFiles.
const maxDamagedFiles = 10_000

var errOtherBytes = errors.New("those are not the bytes that the file had")

// DamagedContents counts those that a scrub or a repair has found, and that are not healed.
func (d *Driver) DamagedContents() int64 { return d.currentState().damagedContents }

// DamagedFiles returns files whose contents a scrub or a repair has found damaged.
func (d *Driver) DamagedFiles(ctx context.Context) (paths []drivers.Path, err error) {
	if err := d.enter(ctx); err != nil {
		return nil, err
	}
	defer d.leave()
	if d.DamagedContents() == 0 {
		return nil, nil
	}
	damaged := map[contentID]bool{}
	_, contentErr := walkTag(ctx, d.db, contentTag, func(key, value []byte) error {
		c, err := decodeContent(value)
		if c.damaged && len(damaged) < maxDamagedFiles {
			damaged[contentID(key[1:])] = true
		}
		return err
	})
	_, nameErr := walkTag(ctx, d.db, entryTag, func(key, value []byte) error {
		e, err := decodeEntry(value)
		if damaged[e.id] && len(paths) < maxDamagedFiles {
			paths = append(paths, pathOfKey(key))
		}
		return err
	})
	return paths, errors.Join(contentErr, nameErr)
}

// Heal replaces the stored copy of a file's content with body, if that has the content's hash.
// The file's name, time and ETag stay as they are, and no change is logged.
func (d *Driver) Heal(ctx context.Context, path drivers.Path, body io.Reader) error {
	up, err := d.receive(ctx, body, drivers.WriteOptions{})
	if err != nil {
		return err
	}
	up.compared = true
	return d.commitUpload(ctx, &up, func(tx *transaction) error {
		e, err := findEntry(tx, path)
		if err == nil && e.id != up.id {
			err = errOtherBytes
		}
		if err == nil {
			_, err = tx.retain(up, false)
		}
		if err != nil {
			return err
		}
		return tx.release(up.id)
	})
}
