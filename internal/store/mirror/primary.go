package mirror

import (
	"context"
	"io"

	"github.com/stowhub/stowhub/drivers"
)

// Primary is a backend that can be mirrored.
type Primary interface {
	drivers.DriverModel
	drivers.ChangeLog
	drivers.Epochs
	mendable
	Note(ctx context.Context, name string) ([]byte, error)
	SetNote(ctx context.Context, name string, value []byte) error
	IsClosed(bucket string) bool
}

// mendable is a backend that knows what it has lost or holds damaged, and can take it back.
type mendable interface {
	Losses() (count int, lastAt uint64)
	DamagedContents() int64
	DamagedFiles(ctx context.Context) ([]drivers.Path, error)
	Heal(ctx context.Context, path drivers.Path, body io.Reader) error
}
