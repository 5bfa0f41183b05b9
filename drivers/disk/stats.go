package disk

import (
	"context"
	"errors"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
)

// statsTries allows for a running hub removing a file just as it is to be read.
const statsTries = 5

// Stats are the counters of a store.
type Stats drivers.Stats

// ReadStats describes the store in dir. It changes nothing, and a hub may be using the store.
// The key is nil for a plain store.
func ReadStats(dir string, key *Key) (Stats, error) { return Peek(dir, key, (*Driver).Stats) }

// Peek lets look read the store in dir as it is now, even while a hub is using it. look may be
// called more than once, and must neither change nor close the Driver.
func Peek[T any](dir string, key *Key, look func(*Driver) (T, error)) (seen T, err error) {
	opts := Options{Key: key}
	for try := 1; try <= statsTries; try++ {
		// By the last try, a flaw is no race.
		mode := store.Live
		if try == statsTries {
			mode = store.ReadOnly
		}
		var d *Driver
		if d, err = open(opts.folder(dir).Unlocked(), opts, mode); err == nil {
			seen, err = look(d)
			err = errors.Join(err, d.Close())
		}
		if err == nil {
			break
		}
	}
	return seen, inFolder(dir, err)
}

// Counters is Stats for those that know no backend.
func (d *Driver) Counters() (drivers.Stats, error) {
	stats, err := d.Stats()
	return drivers.Stats(stats), err
}

// Stats returns the counters as they are now.
func (d *Driver) Stats() (Stats, error) {
	position, err := store.Get(context.Background(), d.store, (*index.Index).ScrubPosition)
	if err != nil {
		return Stats{}, err
	}
	state := d.store.State()
	stats := Stats{
		ID: d.ID(), Files: state.Total.Files, LogicalBytes: state.Total.Bytes,
		Contents: state.Contents, UniqueBytes: state.UniqueBytes, StoredBytes: state.StoredBytes,
		DiskBytes: state.StoredBytes - state.SmallBytes, DamagedContents: state.DamagedContents,
		LastScrub: position.Finished,
	}
	stats.FreeBytes, _ = d.store.Free()
	for _, dir := range []string{folder.JournalDir, folder.WitnessDir, folder.IndexDir} {
		bytes, err := d.store.Sub(dir).Bytes()
		if err != nil {
			return stats, fault.Unavailable(err)
		}
		stats.DiskBytes += bytes
	}
	return stats, nil
}
