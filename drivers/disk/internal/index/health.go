package index

import (
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
)

// health follows Pebble's background work. While that fails, Pebble takes changes until its
// buffers are full and then holds them for ever, so they are refused first.
type health struct {
	// damaged is set for good once a compaction has met an unreadable block.
	damaged atomic.Bool
	// flushFails and stalled together mean that the memory tables are full and cannot be emptied.
	flushFails, stalled atomic.Bool
}

func (h *health) listener(opts Options) *pebble.EventListener {
	return &pebble.EventListener{
		// The read that meets damage fails. Pebble's default would end the process as well.
		DataCorruption:  func(pebble.DataCorruptionInfo) {},
		FlushEnd:        func(flush pebble.FlushInfo) { h.flushFails.Store(fault.IsNoSpace(flush.Err)) },
		WriteStallBegin: func(pebble.WriteStallBeginInfo) { h.stalled.Store(true) },
		WriteStallEnd:   func() { h.stalled.Store(false) },
		BackgroundError: func(err error) {
			switch {
			case fault.IsNoSpace(err):
				// The driver logs a full disk once.
			case !fault.IsDamage(failure(err)):
				opts.Log.Error("the index's upkeep failed", "error", err)
			case !h.damaged.Swap(true) && opts.OnDamage != nil:
				opts.OnDamage()
			}
		},
	}
}

func (h *health) flushFailure() error {
	if h.flushFails.Load() {
		return drivers.ErrFull
	}
	return nil
}

// Refusal is why the index can take no change now, or nil.
func (x *Index) Refusal() error {
	switch {
	case x.health.damaged.Load():
		return fault.Unavailable(fault.ErrIndex)
	case x.opts.Space.IsWaiting():
		return drivers.ErrFull
	case x.health.stalled.Load():
		return x.health.flushFailure()
	}
	return nil
}
