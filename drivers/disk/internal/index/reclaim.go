package index

import (
	"context"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
)

const (
	flushTime       = 20 * time.Second
	minReclaimBytes = 1 << 20
)

// Reclaim compacts the index if deleted files are one part in share of it, and returns the
// FreedBytes that this settles. Left alone, Pebble frees their room only as further writes push it to.
func (x *Index) Reclaim(ctx context.Context, share int64) (freed int64, err error) {
	state := x.State()
	if state.FreedBytes < minReclaimBytes || state.FreedBytes*share < state.FreedBytes+state.Total.Files*bytesPerName || x.health.flushFails.Load() {
		return 0, nil
	}
	if err := x.Flush(ctx); err != nil {
		return 0, err
	}
	for _, tag := range []byte{contentTag, entryTag} {
		if err := x.db.Compact(ctx, []byte{tag}, []byte{tag + 1}, true); err != nil {
			return 0, failure(err)
		}
	}
	return state.FreedBytes, nil
}

// Flush saves the index, so that a start need not replay what it holds. Pebble's own Flush waits
// for as long as that fails, and so does asking for a second flush behind one that is failing.
func (x *Index) Flush(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, flushTime)
	defer cancel()
	var flushed <-chan struct{}
	for !x.health.flushFails.Load() {
		if err := x.Refusal(); err != nil {
			return err
		}
		if flushed == nil {
			if err := x.backlog.drain(); err != nil {
				return err
			}
			if flushed, err = x.db.AsyncFlush(); err != nil {
				return err
			}
		}
		select {
		case <-flushed:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(folder.RetryPause):
		}
	}
	return drivers.ErrFull
}
