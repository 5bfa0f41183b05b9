package disk

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/cockroachdb/pebble/v2"

	"github.com/stowhub/stowhub/drivers"
)

var errSyncFailed = fmt.Errorf("%w: a sync failed earlier; check the disk and restart", drivers.ErrUnavailable)

// commit makes edit's changes atomically and durably, or not at all if edit fails.
func (d *Driver) commit(ctx context.Context, edit func(*transaction) error) error {
	if err := d.enter(ctx); err != nil {
		return err
	}
	defer d.leave()
	tx := transaction{batch: d.db.NewIndexedBatch(), folder: d.folder, keptChanges: d.keptChanges}
	defer closeQuietly(tx.batch)
	if err := d.apply(&tx, edit); err != nil {
		return err
	}
	// Waiting outside commitMu lets concurrent commits share one sync.
	if err := tx.batch.SyncWait(); err != nil {
		d.syncFailed.Store(true)
		return unavailable(err)
	}
	for _, name := range tx.unusedFiles {
		d.removeFile(name)
	}
	return nil
}

func (d *Driver) apply(tx *transaction, edit func(*transaction) error) error {
	d.commitMu.Lock()
	defer d.commitMu.Unlock()
	if d.syncFailed.Load() {
		return errSyncFailed
	}
	tx.state = d.state
	if err := edit(tx); err != nil {
		return err
	}
	tx.set(stateKey, tx.state.encode())
	if tx.err != nil {
		return unavailable(tx.err)
	}
	if err := d.db.ApplyNoSyncWait(tx.batch, pebble.Sync); err != nil {
		return unavailable(err)
	}
	d.state = tx.state
	return nil
}

// removeFile only logs a failure: the file is unused, and the next start sweeps it.
func (d *Driver) removeFile(name string) {
	if err := d.folder.fs.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
		d.log.Warn("could not remove an unused file", "error", err)
	}
}
