package disk

import (
	"errors"

	"github.com/cockroachdb/pebble/v2"

	"github.com/stowhub/stowhub/drivers"
)

// defaultKeptChanges is how many of the newest changes the log always holds.
const defaultKeptChanges = 1 << 20

// transaction is one atomic batch of index changes. Its reads see its own writes.
type transaction struct {
	batch       *pebble.Batch
	folder      folder
	state       storeState
	keptChanges uint64
	// unusedFiles may be removed once the batch is durable, and no sooner.
	unusedFiles []string
	// err collects the batch's failures; a transaction that has one is never applied.
	err error
}

func (tx *transaction) set(key, value []byte) { tx.note(tx.batch.Set(key, value, nil)) }
func (tx *transaction) delete(key []byte)     { tx.note(tx.batch.Delete(key, nil)) }
func (tx *transaction) note(err error)        { tx.err = errors.Join(tx.err, err) }

// link points path at e, whose reference the caller holds, and releases what it pointed at.
func (tx *transaction) link(path drivers.Path, e entry) error {
	key := entryKey(path)
	old, replaced, err := lookup(tx.batch, key, decodeEntry)
	if err != nil {
		return err
	}
	growth := usage{files: 1, bytes: e.size}
	if replaced {
		growth = usage{bytes: e.size - old.size}
		if err := tx.release(old.id); err != nil {
			return err
		}
	}
	tx.set(key, e.encode())
	return tx.record(changeWrite, path, growth)
}

// unlink removes the name and hands its reference to the caller.
func (tx *transaction) unlink(path drivers.Path) (entry, error) {
	e, err := findEntry(tx.batch, path)
	if err != nil {
		return entry{}, err
	}
	tx.delete(entryKey(path))
	return e, tx.record(changeDelete, path, usage{files: -1, bytes: -e.size})
}

// retain takes a reference to the upload's bytes. It stores them unless the store has them
// already; with reencode, a smaller upload takes the place of the stored copy.
func (tx *transaction) retain(up upload, reencode bool) (content, error) {
	key := contentKey(up.id)
	c, known, err := lookup(tx.batch, key, decodeContent)
	if err != nil {
		return content{}, err
	}
	if !known {
		c.size = up.size
		tx.state.contents++
		if up.copyID == "" {
			tx.state.lastSlot++
			c.slot = tx.state.lastSlot
		}
	}
	unused := up.copyID
	// An equal file costs nothing to swap in, and the old one may have rotted.
	refresh := up.copyID != "" && up.storedSize == c.storedSize
	if !known || refresh || (reencode && up.storedSize < c.storedSize) {
		tx.state.storedBytes += up.storedSize - c.storedSize
		unused, c.copyID, c.storedSize = c.copyID, up.copyID, up.storedSize
		if c.slot != 0 {
			tx.set(inlineKey(c.slot), up.inline)
		}
	}
	if unused != "" {
		tx.unusedFiles = append(tx.unusedFiles, tx.folder.contentFile(up.id, unused))
	}
	c.references++
	tx.set(key, c.encode())
	return c, nil
}

// release drops a reference, and frees the content with its last one.
func (tx *transaction) release(id contentID) error {
	key := contentKey(id)
	c, known, err := lookup(tx.batch, key, decodeContent)
	if err != nil || !known {
		// A name whose content record is lost must still be replaceable.
		return err
	}
	if c.references--; c.references > 0 {
		tx.set(key, c.encode())
		return nil
	}
	tx.delete(key)
	tx.state.contents--
	tx.state.storedBytes -= c.storedSize
	if c.copyID == "" {
		tx.delete(inlineKey(c.slot))
	} else {
		tx.unusedFiles = append(tx.unusedFiles, tx.folder.contentFile(id, c.copyID))
	}
	return nil
}

// record counts a change in the usage figures and appends it to the change log.
func (tx *transaction) record(kind byte, path drivers.Path, growth usage) error {
	key := usageKey(path.Bucket)
	used, _, err := lookup(tx.batch, key, decodeUsage)
	if err != nil {
		return err
	}
	if used = used.plus(growth); used.files > 0 {
		tx.set(key, used.encode())
	} else {
		tx.delete(key)
	}
	tx.state.total = tx.state.total.plus(growth)

	tx.state.lastChange++
	last := tx.state.lastChange
	tx.set(changeKey(last), taggedPath(kind, path))
	// Trimming in steps keeps range deletions, which slow reads, rare.
	if step := tx.keptChanges / 4; last > tx.keptChanges && last%step == 0 {
		end := last - tx.keptChanges + 1
		tx.note(tx.batch.DeleteRange(changeKey(end-min(step, end)), changeKey(end), nil))
	}
	return nil
}

func findEntry(index pebble.Reader, path drivers.Path) (entry, error) {
	e, found, err := lookup(index, entryKey(path), decodeEntry)
	if err == nil && !found {
		err = drivers.ErrNotFound
	}
	return e, err
}
