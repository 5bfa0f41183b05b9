// Package disk is the DriverModel for a local folder. It stores equal contents once, compresses
// them where that pays, encrypts them if it has a key, and syncs every change before it returns.
// One process uses a folder at a time. docs/reference/storage-format.md gives the layout.
package disk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/recovery"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
	"github.com/stowhub/stowhub/drivers/disk/internal/upkeep"
	"github.com/stowhub/stowhub/drivers/disk/internal/vault"
)

// ErrGaiaFolder reports a folder of Gaia's disk driver.
var ErrGaiaFolder = folder.ErrGaiaFolder

// ErrInUse reports a folder that another process has open.
var ErrInUse = folder.ErrInUse

// Options configure a Driver. The zero value is ready to use.
type Options struct {
	// Logger receives background failures, and the progress of an upgrade or a rebuild. Nil means
	// slog.Default().
	Logger *slog.Logger
	// Key makes a new store an encrypted one, and must be that of an existing one. Nil is for a
	// plain store.
	Key *Key
	// MustExist refuses a missing or empty folder in place of creating a store in it.
	MustExist bool
	// ReadOnly is MustExist, and leaves the folder as it is: nothing is upgraded or mended, and
	// changes fail with drivers.ErrUnsupported.
	ReadOnly bool
	// ReserveBytes is the free space that writes leave, up to a quarter of the file system. If it
	// is set, the store also holds up to 32 MiB that it gives to the journal when the disk is full.
	ReserveBytes int64
	// ScrubBytesPerSecond, if set, starts a scrub at that pace, which rests for ScrubInterval
	// after each pass.
	ScrubBytesPerSecond float64
	ScrubInterval       time.Duration

	// KeptChanges is how many of the latest changes the log holds at least. The default is 2^20.
	KeptChanges uint64

	fs           vfs.FS
	segmentBytes uint32
	cachedKeys   int64
}

func (o Options) folder(dir string) folder.Folder {
	return folder.Folder{FS: cmp.Or(o.fs, folder.OnDisk(dir)), Root: dir}
}

func (o Options) forStore(mode store.Mode) store.Options {
	return store.Options{Mode: mode, Log: cmp.Or(o.Logger, slog.Default()), ReserveBytes: o.ReserveBytes, KeptChanges: o.KeptChanges, SegmentBytes: o.segmentBytes, CachedKeys: o.cachedKeys}
}

// Driver is an open data folder.
type Driver struct {
	store *store.Store
	// keeper is nil if the folder is only read.
	keeper  *upkeep.Keeper
	closing sync.Once

	policyOf func(ctx context.Context, bucket string) (drivers.VersionPolicy, error)
	// lastVersion is the time of the newest version that this run has made.
	lastVersion int64
}

var _ drivers.DriverModel = (*Driver)(nil)

// Open opens the store in dir, and creates it if dir is missing or empty. It upgrades an older
// format, and rebuilds an index that is missing or harmed. It refuses, touching nothing, a folder
// that holds anything else, has a newer format or another key, or is open in another process.
func Open(dir string, opts Options) (*Driver, error) {
	mode := store.Writable
	if opts.ReadOnly {
		mode = store.ReadOnly
	}
	d, err := open(opts.folder(dir), opts, mode)
	if err != nil {
		return nil, inFolder(dir, err)
	}
	if mode == store.Writable {
		d.keeper = upkeep.New(d.store)
		d.keeper.Start(upkeep.Scrub{BytesPerSecond: opts.ScrubBytesPerSecond, Interval: opts.ScrubInterval})
	}
	return d, nil
}

func open(f folder.Folder, opts Options, mode store.Mode) (*Driver, error) {
	purpose := folder.ToCreate
	if mode != store.Writable {
		purpose = folder.ToRead
	} else if opts.MustExist {
		purpose = folder.ToChange
	}
	claim, err := f.Claim((*vault.Key)(opts.Key), purpose)
	if err != nil {
		return nil, err
	}
	s, err := recovery.Open(context.Background(), claim, opts.forStore(mode))
	if err != nil {
		return nil, errors.Join(err, claim.Release())
	}
	return &Driver{store: s}, nil
}

// inFolder says where an error arose, and passes nil through.
func inFolder(dir string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("data folder %s: %w", dir, err)
}

// ReadURLPrefix returns "": the folder's files are readable only through a hub.
func (d *Driver) ReadURLPrefix() string { return "" }

// Properties implements what drivers.PropertiesOf asks for.
func (d *Driver) Properties() drivers.Properties {
	return drivers.Properties{KeepsMetadata: true, ListsMetadata: true, Seeks: true}
}

// Health reports why the store cannot take requests, or nil.
func (d *Driver) Health() error { return d.store.Health() }

// Close waits for the changes being committed and releases the folder.
func (d *Driver) Close() (err error) {
	d.closing.Do(func() {
		if d.keeper != nil {
			d.keeper.Stop()
		}
		err = errors.Join(d.store.Close(), d.store.Release())
	})
	return err
}
