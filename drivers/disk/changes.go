package disk

import (
	"context"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
)

var (
	_ drivers.ChangeLog = (*Driver)(nil)
	_ drivers.Epochs    = (*Driver)(nil)
)

// ID implements drivers.ChangeLog.
func (d *Driver) ID() string { return d.store.Format.ID }

// LastChange implements drivers.ChangeLog.
func (d *Driver) LastChange() (uint64, <-chan struct{}) { return d.store.LastChange() }

// Changes implements drivers.ChangeLog.
func (d *Driver) Changes(ctx context.Context, after uint64, limit int) ([]drivers.Change, error) {
	last := d.store.State().LastChange
	if after > last {
		return nil, drivers.ErrChangesGone
	}
	return store.Get(ctx, d.store, func(x *index.Index) ([]drivers.Change, error) {
		return x.Changes(after, min(last-after, uint64(limit)))
	})
}

// Epoch implements drivers.Epochs.
func (d *Driver) Epoch(change uint64) string { return d.store.History().EpochOf(change) }
