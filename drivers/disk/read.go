package disk

import (
	"context"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
)

// Stat implements drivers.DriverModel.
func (d *Driver) Stat(ctx context.Context, path drivers.Path) (drivers.FileInfo, error) {
	e, err := store.Get(ctx, d.store, func(x *index.Index) (index.Entry, error) { return x.Entry(path) })
	if err != nil {
		return drivers.FileInfo{}, err
	}
	return e.Info(path.Name), nil
}

// Read implements drivers.DriverModel.
func (d *Driver) Read(ctx context.Context, path drivers.Path, span drivers.Range) (*drivers.File, error) {
	return d.store.Read(ctx, path, span)
}
