// Package disk is the DriverModel for a local folder. It stores equal contents once, compresses
// them where that pays, encrypts them if it has a key, and syncs every change before it returns.
// One process uses a folder at a time. docs/storage-format.md gives the layout.
package disk

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
)

// closingTime bounds how long Close spends on returning space.
const closingTime = 5 * time.Second

// Options configure a Driver. The zero value is ready to use.
type Options struct {
	// Logger receives background failures. Nil means slog.Default().
	Logger *slog.Logger
	// Key makes a new store an encrypted one, and must be that of an existing one. Nil is for a
	// plain store.
	Key *Key
	// MustExist refuses a missing or empty folder in place of creating a store in it.
	MustExist bool
	// ReserveBytes is the free space that writes leave, up to a quarter of the file system. If it
	// is set, the store also holds up to 32 MiB that it gives to the index when the disk is full.
	ReserveBytes int64
	// ScrubBytesPerSecond, if set, starts a scrub at that pace, which rests for ScrubInterval
	// after each pass.
	ScrubBytesPerSecond float64
	ScrubInterval       time.Duration

	// KeptChanges is how many of the latest changes the log holds at least. The default is 2^20.
	KeptChanges uint64

	fs vfs.FS
}

// Driver is an open data folder.
type Driver struct {
	opts   Options
	folder folder
	id     string
	vault  *vault
	lock   io.Closer
	log    *slog.Logger

	// life is held for reading by every request's use of db, so that Close waits for them.
	life sync.RWMutex
	db   *pebble.DB

	changes chan *change
	// applyMu is held while a batch becomes visible, and guards state against the committer.
	applyMu sync.Mutex
	state   storeState
	durable durableMark
	// syncFailed stops all changes, since what the log holds after a failed sync is unknown.
	syncFailed atomic.Bool

	diskTurns chan struct{}
	space     *space
	health    indexHealth
	hot       *hotFiles
	filter    *keyFilter

	// run and copies make each content file's name unique.
	run    string
	copies atomic.Uint64

	stopUpkeep context.CancelFunc
	upkeep     sync.WaitGroup
	swept      chan struct{}
	closing    sync.Once
}

var _ drivers.DriverModel = (*Driver)(nil)

var errClosed = fmt.Errorf("%w: the store is closed", drivers.ErrUnavailable)

// Open opens the store in dir, and creates it if dir is missing or empty. It refuses, touching
// nothing, a folder that holds anything else, has a newer format or another key, or is open in
// another process.
func Open(dir string, opts Options) (*Driver, error) {
	d, mode := newDriver(dir, opts), mayCreate
	if opts.MustExist {
		mode = mustExist
	}
	err := d.open(mode)
	if err == nil {
		err = d.folder.prepare()
	}
	if err != nil {
		return nil, fmt.Errorf("data folder %s: %w", dir, errors.Join(err, d.release()))
	}
	d.start()
	return d, nil
}

func newDriver(dir string, opts Options) *Driver {
	opts.KeptChanges = cmp.Or(opts.KeptChanges, defaultKeptChanges)
	return &Driver{
		opts:      opts,
		folder:    folder{fs: cmp.Or(opts.fs, vfs.Default), root: dir},
		log:       cmp.Or(opts.Logger, slog.Default()),
		diskTurns: make(chan struct{}, maxDiskCalls),
		hot:       newHotFiles(),
		run:       newRunID(),
	}
}

type openMode int

const (
	mayCreate openMode = iota
	mustExist
	readOnly
)

var errNoState = errors.New("its index has lost its records; restore the index folder, with its .log files")

// open locks the folder and opens the index. Call release even if it fails.
func (d *Driver) open(mode openMode) (err error) {
	lock, found, isNew, err := d.folder.claim(mode != mayCreate, d.opts.Key)
	if d.lock = lock; err != nil {
		return err
	}
	dataKey, err := found.unwrap(d.opts.Key)
	if err != nil {
		return err
	}
	d.id, d.vault, d.space = found.ID, newVault(dataKey), newSpace(d.folder, d.opts, d.log)
	if isNew {
		return d.create()
	}
	if mode != readOnly {
		if err := d.folder.finishReplacingIndex(); err != nil {
			return err
		}
	}
	if d.db, err = d.openIndex(indexDir, max(mode, mustExist)); err != nil {
		return err
	}
	var whole bool
	if d.state, whole, err = lookup(d.db, stateKey, decodeState); err == nil && !whole {
		err = errNoState
	}
	d.durable.advance(d.state.lastChange)
	return err
}

func (d *Driver) create() (err error) {
	if d.db, err = d.openIndex(indexDir, mayCreate); err != nil {
		return err
	}
	if err := d.db.Set(stateKey, d.state.encode(), pebble.Sync); err != nil {
		return err
	}
	return d.folder.finishCreating()
}

// start begins the committer and the upkeep.
func (d *Driver) start() {
	d.health.patient.Store(true)
	d.changes, d.swept = make(chan *change, maxGroup), make(chan struct{})
	d.filter = newKeyFilter(d.db)
	go d.runCommits(newTransaction(d.filter, d.folder, d.opts.KeptChanges))

	var ctx context.Context
	ctx, d.stopUpkeep = context.WithCancel(context.Background())
	d.upkeep.Go(func() {
		defer close(d.swept)
		d.fillFilter(ctx)
		if err := d.sweep(ctx); err != nil && ctx.Err() == nil {
			d.log.Warn("could not sweep unused content files", "error", err)
		}
	})
	d.upkeep.Go(func() { d.runReclaims(ctx) })
	if d.opts.ScrubBytesPerSecond > 0 {
		d.upkeep.Go(func() { d.newScrubber(d.opts.ScrubBytesPerSecond).run(ctx, d.opts.ScrubInterval) })
	}
}

// ReadURLPrefix returns "": the folder's files are readable only through a hub.
func (d *Driver) ReadURLPrefix() string { return "" }

// Close waits for the changes being committed and releases the folder.
func (d *Driver) Close() (err error) {
	d.closing.Do(func() {
		d.health.patient.Store(false)
		d.stopUpkeep()
		d.upkeep.Wait()
		ctx, cancel := context.WithTimeout(context.Background(), closingTime)
		defer cancel()
		// What is not reclaimed now stays on record for the next run.
		_ = d.reclaim(ctx, false)

		d.life.Lock()
		defer d.life.Unlock()
		close(d.changes)
		if !d.syncFailed.Load() {
			// A stopped store should not depend on files that a backup may take for logs and skip.
			if err := d.flush(context.Background()); err != nil {
				d.log.Warn("the newest changes are only in the index's .log files", "error", err)
			}
		}
		err = d.release()
	})
	return err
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

func (d *Driver) currentState() storeState {
	d.applyMu.Lock()
	defer d.applyMu.Unlock()
	return d.state
}

func newRunID() string {
	var id [8]byte
	_, _ = rand.Read(id[:]) // never fails
	return fmt.Sprintf("%x", id)
}
