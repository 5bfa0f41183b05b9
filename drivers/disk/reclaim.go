package disk

import (
	"context"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/pause"
)

const (
	reclaimInterval = 5 * time.Second
	flushTime       = 20 * time.Second
	minReclaimBytes = 1 << 20
	// reclaimSliceBytes bounds what is compacted at once, since the old tables go only afterwards.
	reclaimSliceBytes = 16 << 20
)

func (d *Driver) runReclaims(ctx context.Context) {
	for pause.For(ctx, reclaimInterval) {
		// Asking also lays the ballast again once there is room.
		if err := d.reclaim(ctx, d.space.isFull()); err != nil && ctx.Err() == nil {
			d.log.Warn("could not return the space of deleted files", "error", err)
		}
	}
}

// reclaim compacts the index if deleted files are a fifth of it, or a hundredth on a full disk.
// Left alone, Pebble frees their room only as further writes push it to.
func (d *Driver) reclaim(ctx context.Context, diskIsFull bool) error {
	state, share := d.currentState(), int64(5)
	if diskIsFull {
		share = 100
	}
	indexBytes := state.freedBytes + state.inlineBytes + state.total.files*bytesPerName
	if state.freedBytes < minReclaimBytes || state.freedBytes*share < indexBytes || d.syncFailed.Load() || d.health.flushFails.Load() || d.health.damaged.Load() {
		return nil
	}
	if err := d.flush(ctx); err != nil {
		return err
	}
	slices := uint64(indexBytes/reclaimSliceBytes + 1)
	step := state.lastSlot/slices + 1
	for slice := range slices {
		if err := d.db.Compact(ctx, inlineKey(slice*step), inlineKey((slice+1)*step), false); err != nil {
			return err
		}
	}
	for _, tag := range []byte{contentTag, entryTag} {
		if err := d.db.Compact(ctx, []byte{tag}, []byte{tag + 1}, true); err != nil {
			return err
		}
	}
	return d.commit(ctx, func(tx *transaction) error {
		tx.state.freedBytes -= state.freedBytes
		return nil
	})
}

// flush moves the log's records to a table. Pebble's own Flush waits for as long as that fails,
// and so does asking for a second flush behind one that is failing.
func (d *Driver) flush(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, flushTime)
	defer cancel()
	var flushed <-chan struct{}
	for !d.health.flushFails.Load() {
		if err := d.health.refusal(); err != nil {
			return err
		}
		if flushed == nil {
			if flushed, err = d.db.AsyncFlush(); err != nil {
				return err
			}
		}
		select {
		case <-flushed:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(retryPause):
		}
	}
	return drivers.ErrFull
}
