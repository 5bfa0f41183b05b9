package disk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/stowhub/stowhub/drivers"
)

// maxGroup bounds a batch to 4 MiB of small contents.
const maxGroup = 64

var errSyncFailed = fmt.Errorf("%w: a sync failed earlier; check the disk and restart", drivers.ErrUnavailable)

// change is one caller's part of a batch.
type change struct {
	edit func(*transaction) error
	// The rest is set before done is closed.
	unusedFiles []string
	err         error
	done        chan struct{}
}

// commit makes edit's changes atomically and durably, or not at all if edit fails.
func (d *Driver) commit(ctx context.Context, edit func(*transaction) error) error {
	if err := d.enter(ctx); err != nil {
		return err
	}
	defer d.leave()
	if err := d.health.refusal(); err != nil {
		return err
	}
	c := &change{edit: edit, done: make(chan struct{})}
	d.changes <- c
	<-c.done
	if c.err == nil {
		for _, name := range c.unusedFiles {
			d.removeFile(name)
		}
	}
	return c.err
}

// runCommits runs the edits that arrive during one sync, and makes them the next batch.
func (d *Driver) runCommits(tx *transaction) {
	synced := make(chan struct{}, 1)
	synced <- struct{}{}
	for first := range d.changes {
		tx.begin(d.state)
		group := d.gather(tx, first, synced)
		batch, err := d.submit(tx, group)
		lastChange := d.state.lastChange
		go func() {
			if batch != nil {
				if err = unavailable(batch.SyncWait()); err != nil {
					d.syncFailed.Store(true)
				} else {
					d.durable.advance(lastChange)
				}
				closeQuietly(batch)
			}
			finish(group, err)
			synced <- struct{}{}
		}()
	}
}

// gather runs edits until the previous batch is synced and none is waiting.
func (d *Driver) gather(tx *transaction, next *change, synced <-chan struct{}) (group []*change) {
	for next != nil {
		next.unusedFiles, next.err = tx.attempt(next.edit)
		group, next = append(group, next), nil
		changes := d.changes
		if len(group) == maxGroup {
			changes = nil
		}
		if len(changes) > 0 {
			next = <-changes
		} else if synced != nil {
			select {
			case next = <-changes:
			case <-synced:
				synced = nil
			}
		}
	}
	return group
}

// submit hands the group's changes to the index, and returns their batch if there are any.
func (d *Driver) submit(tx *transaction, group []*change) (*pebble.Batch, error) {
	if d.syncFailed.Load() {
		return nil, errSyncFailed
	}
	if !slices.ContainsFunc(group, func(c *change) bool { return c.err == nil }) {
		return nil, nil
	}
	tx.set(stateKey, tx.state.encode())
	batch := d.db.NewBatch()
	err := errors.Join(tx.writeTo(batch), tx.trimLog(batch, d.state.lastChange))
	if err == nil {
		err = d.apply(tx, batch)
	}
	if err != nil {
		closeQuietly(batch)
		return nil, unavailable(err)
	}
	return batch, nil
}

func finish(group []*change, batchErr error) {
	for _, c := range group {
		// Even a refusal may rest on a change that is now in doubt.
		c.err = cmp.Or(batchErr, c.err)
		close(c.done)
	}
}

func (d *Driver) apply(tx *transaction, batch *pebble.Batch) error {
	d.applyMu.Lock()
	defer d.applyMu.Unlock()
	d.hot.suspend(tx.changedPaths)
	defer d.hot.resume(tx.changedPaths)
	if err := d.db.ApplyNoSyncWait(batch, pebble.Sync); err != nil {
		return err
	}
	d.state = tx.state
	return nil
}

// removeFile only logs a failure: the file is unused, and the next start sweeps it.
func (d *Driver) removeFile(name string) {
	if err := d.folder.fs.Remove(name); err != nil && !isMissing(err) {
		d.log.Warn("could not remove an unused file", "error", err)
	}
}
