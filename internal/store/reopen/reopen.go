// Package reopen opens the buckets that a repair closed.
package reopen

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/s3access"
)

// ErrNoneClosed reports that there is nothing to open.
var ErrNoneClosed = errors.New("no bucket is closed")

// Store is a backend whose repairs can close buckets.
type Store interface {
	drivers.DriverModel
	ClosedBuckets(ctx context.Context) (closed []string, more bool, err error)
	IsClosed(bucket string) bool
	Reopen(buckets ...string) error
}

// Buckets opens those of the addresses, or all if there are none, and returns them. With locked,
// each first goes through auth.Lock, so that a lost record exposes nothing.
func Buckets(ctx context.Context, store Store, addresses []string, locked bool) ([]string, error) {
	closed, anyClosed, err := store.ClosedBuckets(ctx)
	if err != nil {
		return nil, err
	}
	if len(addresses) > 0 {
		closed = addresses
	} else if !anyClosed {
		return nil, ErrNoneClosed
	}
	for _, address := range closed {
		if !store.IsClosed(address) {
			return nil, fmt.Errorf("%s is not closed, and nothing was changed", address)
		}
	}
	if locked {
		for _, address := range closed {
			if address == records.AllOfS3 {
				continue
			}
			if err := auth.Lock(ctx, store, address, time.Now()); err != nil {
				return nil, err
			}
		}
	}
	if err := store.Reopen(addresses...); err != nil {
		return nil, err
	}
	// S3's records can be read only now.
	if locked && slices.Contains(closed, records.AllOfS3) {
		if err := s3access.New(store, 0).Lock(ctx); err != nil {
			return nil, fmt.Errorf("S3 is open and not locked; end its keys with 'stowhub s3 end' before the hub starts: %w", err)
		}
	}
	return closed, nil
}
