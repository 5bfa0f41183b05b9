package disk

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// statsTries allows for a running hub removing an index file just as it is to be read.
const statsTries = 5

// Stats are the counters of a store.
type Stats struct {
	// ID tells the store from every other.
	ID string
	// Files hold LogicalBytes, which are UniqueBytes in Contents, which take StoredBytes.
	Files, LogicalBytes   int64
	Contents, UniqueBytes int64
	StoredBytes           int64
	// DiskBytes adds the rest of the index to StoredBytes. FreeBytes is the file system's.
	DiskBytes, FreeBytes int64
	// DamagedContents were found by a scrub or a repair, and are not healed yet.
	DamagedContents int64
	// LastScrub is when a scrub last finished, or zero.
	LastScrub time.Time
}

// ReadStats describes the store in dir. It changes nothing, and a hub may be using the store.
// The key is nil for a plain store.
func ReadStats(dir string, key *Key) (Stats, error) { return Peek(dir, key, (*Driver).Stats) }

// Peek lets look read the store in dir as it is now, even while a hub is using it. look may be
// called more than once, and must neither change nor close the Driver.
func Peek[T any](dir string, key *Key, look func(*Driver) (T, error)) (seen T, err error) {
	for range statsTries {
		d := newDriver(dir, Options{Key: key, fs: unlockedFS{vfs.Default}})
		if err = d.open(readOnly); err == nil {
			seen, err = look(d)
		}
		if err = errors.Join(err, d.release()); err == nil {
			return seen, nil
		}
	}
	return seen, fmt.Errorf("data folder %s: %w", dir, err)
}

type unlockedFS struct{ vfs.FS }

func (unlockedFS) Lock(string) (io.Closer, error) { return nothingToClose, nil }

// Stats returns the counters as they are now.
func (d *Driver) Stats() (Stats, error) {
	d.life.RLock()
	defer d.life.RUnlock()
	if d.db == nil {
		return Stats{}, errClosed
	}
	position, _, err := lookup(d.db, scrubKey, decodeScrubPosition)
	if err != nil {
		return Stats{}, err
	}
	state := d.currentState()
	stats := Stats{
		ID: d.id, Files: state.total.files, LogicalBytes: state.total.bytes,
		Contents: state.contents, UniqueBytes: state.uniqueBytes, StoredBytes: state.storedBytes,
		DiskBytes: state.storedBytes - state.inlineBytes, DamagedContents: state.damagedContents,
		LastScrub: position.finished,
	}
	if disk, err := d.folder.fs.GetDiskUsage(d.folder.root); err == nil {
		stats.FreeBytes = int64(disk.AvailBytes)
	}
	names, err := d.folder.fs.List(d.folder.path(indexDir))
	for _, name := range names {
		if file, err := d.folder.fs.Stat(d.folder.path(indexDir, name)); err == nil {
			stats.DiskBytes += file.Size()
		}
	}
	return stats, unavailable(err)
}
