// Package disk is the DriverModel for a local folder. It stores equal contents once, compresses
// them where that pays, and syncs every change before it returns. One process uses a folder at a
// time. docs/storage-format.md gives the layout and the order of writes.
package disk

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
)

// Options configure a Driver. The zero value is ready to use.
type Options struct {
	// Logger receives background failures. Nil means slog.Default().
	Logger *slog.Logger
	// MustExist refuses a missing or empty folder in place of creating a store in it.
	MustExist bool

	fs vfs.FS
	// keptChanges overrides defaultKeptChanges.
	keptChanges uint64
}

// Driver is an open data folder.
type Driver struct {
	folder folder
	lock   io.Closer
	log    *slog.Logger

	// life is held for reading by every use of db, so that Close waits for them.
	life sync.RWMutex
	db   *pebble.DB

	// commitMu orders the changes to the index and guards state. It is not held during a sync.
	commitMu    sync.Mutex
	state       storeState
	keptChanges uint64
	// syncFailed stops all changes, since what the log holds after a failed sync is unknown.
	syncFailed atomic.Bool

	// run and copies make each content file's name unique.
	run    string
	copies atomic.Uint64

	stopSweep context.CancelFunc
	swept     chan struct{}
}

var _ drivers.DriverModel = (*Driver)(nil)

var errClosed = fmt.Errorf("%w: the store is closed", drivers.ErrUnavailable)

// Open opens the store in dir, and creates it if dir is missing or empty. It refuses, touching
// nothing, a folder that holds anything else, has a newer format or is open in another process.
func Open(dir string, opts Options) (*Driver, error) {
	d := &Driver{
		folder:      folder{fs: opts.fs, root: dir},
		log:         opts.Logger,
		keptChanges: opts.keptChanges,
		run:         newRunID(),
		swept:       make(chan struct{}),
	}
	if d.folder.fs == nil {
		d.folder.fs = vfs.Default
	}
	if d.log == nil {
		d.log = slog.Default()
	}
	if d.keptChanges == 0 {
		d.keptChanges = defaultKeptChanges
	}
	if err := d.open(opts.MustExist); err != nil {
		return nil, fmt.Errorf("data folder %s: %w", dir, errors.Join(err, d.release()))
	}
	ctx, cancel := context.WithCancel(context.Background())
	d.stopSweep = cancel
	go func() {
		defer close(d.swept)
		if err := d.sweep(ctx); err != nil && ctx.Err() == nil {
			d.log.Warn("could not sweep unused content files", "error", err)
		}
	}()
	return d, nil
}

func (d *Driver) open(mustExist bool) (err error) {
	var exists bool
	if d.lock, exists, err = d.folder.claim(mustExist); err != nil {
		return err
	}
	if d.db, err = openIndex(d.folder, exists, d.log); err != nil {
		return err
	}
	if !exists {
		if err := d.db.Set(stateKey, d.state.encode(), pebble.Sync); err != nil {
			return err
		}
		if err := d.folder.finishCreating(); err != nil {
			return err
		}
	}
	var whole bool
	if d.state, whole, err = lookup(d.db, stateKey, decodeState); err != nil {
		return err
	}
	if !whole {
		return errors.New("its index has lost its records; restore the index folder, with its .log files")
	}
	return d.folder.prepare()
}

// ReadURLPrefix returns "": the folder's files are readable only through a hub.
func (d *Driver) ReadURLPrefix() string { return "" }

// Close waits for the changes being committed and releases the folder.
func (d *Driver) Close() error {
	d.stopSweep()
	<-d.swept
	d.life.Lock()
	defer d.life.Unlock()
	var err error
	if d.db != nil && !d.syncFailed.Load() {
		// A stopped store must not depend on files that a backup may take for logs and skip.
		err = d.db.Flush()
	}
	return errors.Join(err, d.release())
}

func (d *Driver) release() error {
	var err error
	if d.db != nil {
		err = d.db.Close()
	}
	if d.lock != nil {
		err = errors.Join(err, d.lock.Close())
	}
	d.db, d.lock = nil, nil
	return err
}

// enter keeps the index open until leave is called.
func (d *Driver) enter(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	d.life.RLock()
	if d.db == nil {
		d.life.RUnlock()
		return errClosed
	}
	return nil
}

func (d *Driver) leave() { d.life.RUnlock() }

func newRunID() string {
	var id [8]byte
	_, _ = rand.Read(id[:]) // never fails
	return fmt.Sprintf("%x", id)
}

// unavailable marks a failure of the disk or the index, and passes nil through.
func unavailable(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", drivers.ErrUnavailable, err)
}
