package drivers

import (
	"context"
	"errors"
)

// ErrChangesGone reports a position that a ChangeLog cannot go on from.
var ErrChangesGone = errors.New("the change log does not reach that far back")

// Change is one write or delete. A rename is one of each.
type Change struct {
	// Number counts the store's changes from 1.
	Number  uint64
	Path    Path
	Deleted bool
}

// ChangeLog is a backend that keeps its latest changes in order. It shows only durable ones, and
// its readers never hold up its writers.
type ChangeLog interface {
	// ID tells this store from every other, whose numbers mean something else.
	ID() string
	// LastChange returns the newest number, and a channel that is closed once there is a newer.
	LastChange() (uint64, <-chan struct{})
	// Changes returns up to limit changes that follow the number after, or ErrChangesGone.
	Changes(ctx context.Context, after uint64, limit int) ([]Change, error)
}

// Epochs is a ChangeLog that can be restored from a copy, and then uses its numbers again.
type Epochs interface {
	// Epoch returns a short word that, with its number, names one change for good. It is "" for a
	// change that is too old.
	Epoch(change uint64) string
}
