package disk

import (
	"errors"

	"github.com/cockroachdb/pebble/v2"

	"github.com/stowhub/stowhub/drivers"
)

// defaultKeptChanges is how many of the newest changes the log always holds.
const defaultKeptChanges = 1 << 20

// errUnverified sends a write back to verify the stored copy, which is too slow for a transaction.
var errUnverified = errors.New("the store has this content, in a copy that is not verified")

// transaction gathers the edits of one atomic batch.
type transaction struct {
	overlay
	filter      *keyFilter
	folder      folder
	keptChanges uint64

	state        storeState
	changedPaths []drivers.Path
	// unusedFiles are the current edit's. They may go once the batch is durable, and no sooner.
	unusedFiles []string
}

func newTransaction(index *keyFilter, f folder, keptChanges uint64) *transaction {
	return &transaction{overlay: newOverlay(index), filter: index, folder: f, keptChanges: keptChanges}
}

func (tx *transaction) begin(state storeState) {
	clear(tx.pending)
	tx.state, tx.changedPaths = state, tx.changedPaths[:0]
}

// attempt runs edit, and undoes it if it fails.
func (tx *transaction) attempt(edit func(*transaction) error) (unusedFiles []string, err error) {
	before := tx.state
	tx.keep()
	tx.unusedFiles = nil
	if err := edit(tx); err != nil {
		tx.rollBack()
		tx.state = before
		return nil, err
	}
	return tx.unusedFiles, nil
}

// link points path at e, whose reference the caller holds, and releases what it pointed at.
func (tx *transaction) link(path drivers.Path, e entry) error {
	key := entryKey(path)
	old, replaced, err := lookup(tx, key, decodeEntry)
	if err != nil {
		return err
	}
	growth := usage{files: 1, bytes: e.size}
	if old.permanent() {
		return drivers.ErrPermanent
	}
	if replaced {
		growth = usage{bytes: e.size - old.size}
		if err := tx.release(old.id); err != nil {
			return err
		}
	}
	tx.filter.add(key)
	tx.set(key, e.encode())
	return tx.record(changeWrite, path, growth)
}

// unlink removes the name and hands its reference to the caller.
func (tx *transaction) unlink(path drivers.Path, evenPermanent bool) (entry, error) {
	e, err := findEntry(tx, path)
	if e.permanent() && !evenPermanent {
		err = drivers.ErrPermanent
	}
	if err != nil {
		return entry{}, err
	}
	tx.delete(entryKey(path))
	return e, tx.record(changeDelete, path, usage{files: -1, bytes: -e.size})
}

// retain takes a reference to the upload's bytes. It stores them unless the store has a sound
// copy; with reencode, a smaller upload takes the place of that too.
func (tx *transaction) retain(up upload, reencode bool) (content, error) {
	key := contentKey(up.id)
	c, known, err := lookup(tx, key, decodeContent)
	switch {
	case err != nil:
		return content{}, err
	case known && !up.compared:
		return content{}, errUnverified
	case known:
		tx.state.uncount(c)
	case up.copyID == "":
		tx.state.lastSlot++
		c.slot = tx.state.lastSlot
	}
	unused := up.copyID
	if sound := known && up.soundCopy != nil && c.location == *up.soundCopy; !sound || (reencode && up.storedSize < c.storedSize) {
		unused, c.copyID, c.size, c.storedSize = c.copyID, up.copyID, up.size, up.storedSize
		if c.slot != 0 {
			tx.set(inlineKey(c.slot), up.inline)
		}
	}
	if unused != "" {
		tx.unusedFiles = append(tx.unusedFiles, tx.folder.contentFile(up.id, unused))
	}
	c.references++
	c.damaged = false
	tx.state.count(c)
	tx.filter.add(key)
	tx.set(key, c.encode())
	return c, nil
}

// release drops a reference, and frees the content with its last one.
func (tx *transaction) release(id contentID) error {
	tx.state.freedBytes += bytesPerName
	key := contentKey(id)
	c, known, err := lookup(tx, key, decodeContent)
	if err != nil || !known {
		// A name whose content record is lost must still be replaceable.
		return err
	}
	if c.references--; c.references > 0 {
		tx.set(key, c.encode())
		return nil
	}
	tx.delete(key)
	tx.state.uncount(c)
	if c.slot != 0 {
		tx.delete(inlineKey(c.slot))
		tx.state.freedBytes += c.storedSize
	} else {
		tx.unusedFiles = append(tx.unusedFiles, tx.folder.contentFile(id, c.copyID))
	}
	return nil
}

// record counts a change in the usage figures and appends it to the change log.
func (tx *transaction) record(kind byte, path drivers.Path, growth usage) error {
	key := usageKey(path.Bucket)
	used, _, err := lookup(tx, key, decodeUsage)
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
	tx.set(changeKey(tx.state.lastChange), taggedPath(kind, path))
	tx.changedPaths = append(tx.changedPaths, path)
	return nil
}

// trimLog drops old changes in steps, which keeps range deletions rare: they slow reads.
func (tx *transaction) trimLog(batch *pebble.Batch, lastBefore uint64) error {
	step, last := max(tx.keptChanges/4, 1), tx.state.lastChange
	if last <= tx.keptChanges || last/step == lastBefore/step {
		return nil
	}
	return batch.DeleteRange(changeKey(0), changeKey(last-tx.keptChanges+1), nil)
}

func findEntry(index getter, path drivers.Path) (entry, error) {
	e, found, err := lookup(index, entryKey(path), decodeEntry)
	if err == nil && !found {
		err = drivers.ErrNotFound
	}
	return e, err
}
