package disk

import (
	"log/slog"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"

	"github.com/stowhub/stowhub/drivers"
)

// indexHealth follows Pebble's background work. While that fails, Pebble takes changes until its
// buffers are full and then holds them for ever, so they are refused here first.
type indexHealth struct {
	// damaged is set for good once a compaction has met an unreadable block.
	damaged atomic.Bool
	// flushFails and stalled together mean that the memory tables are full and cannot be emptied.
	flushFails, stalled atomic.Bool
	// waiting counts the writes of the log and the manifest that are held up for want of room.
	waiting atomic.Int32
	// patient is off while the store opens and closes, when nobody should wait for room.
	patient atomic.Bool
}

func (h *indexHealth) listener(log *slog.Logger) *pebble.EventListener {
	return &pebble.EventListener{
		// The read that meets damage fails. Pebble's default would end the process as well.
		DataCorruption:  func(pebble.DataCorruptionInfo) {},
		FlushEnd:        func(flush pebble.FlushInfo) { h.flushFails.Store(isNoSpace(flush.Err)) },
		WriteStallBegin: func(pebble.WriteStallBeginInfo) { h.stalled.Store(true) },
		WriteStallEnd:   func() { h.stalled.Store(false) },
		BackgroundError: func(err error) {
			switch {
			case isNoSpace(err):
				// The driver logs a full disk once.
			case !pebble.IsCorruptionError(err):
				log.Error("the index's upkeep failed", "error", err)
			case !h.damaged.Swap(true):
				log.Error("changes are refused from now on", "error", errIndexDamaged)
			}
		},
	}
}

// Health reports why the store refuses all changes until it is restarted or repaired, or nil.
func (d *Driver) Health() error {
	switch {
	case d.syncFailed.Load():
		return errSyncFailed
	case d.health.damaged.Load():
		return unavailable(errIndexDamaged)
	}
	return nil
}

// refusal is why the index can take no change now, or nil.
func (h *indexHealth) refusal() error {
	switch {
	case h.damaged.Load():
		return unavailable(errIndexDamaged)
	case h.waiting.Load() > 0, h.stalled.Load() && h.flushFails.Load():
		return drivers.ErrFull
	}
	return nil
}
