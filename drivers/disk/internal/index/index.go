// Package index is a cache of the journal in Pebble: the names, the contents and the counters that
// its records add up to. It also reads the index of format 1, which was the only copy of those.
package index

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"sync"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
)

const (
	// pebbleFormat is pinned so that a newer Pebble cannot change the format unasked.
	pebbleFormat = pebble.FormatValueSeparation
	// cacheBytes includes the memory tables. A larger cache was no faster at a million files.
	cacheBytes    = 28 << 20
	memTableBytes = 8 << 20
	bloomBits     = 10
)

// Mode says how an index is opened.
type Mode int

// The modes of Open.
const (
	// ReadOnly keeps in memory what is committed.
	ReadOnly Mode = iota
	Writable
	// Create makes an empty index, which cannot be opened again before its Replay has ended.
	Create
	// InMemory is Create, with nothing on disk.
	InMemory
)

// Options configure an Index.
type Options struct {
	Space *folder.Space
	Log   *slog.Logger
	// KeptChanges is how many of the latest changes the log holds at least.
	KeptChanges uint64
	// CachedKeys, if set, shrinks the caches to about so many names and contents.
	CachedKeys int64
	// OnDamage is called if background work meets an unreadable block.
	OnDamage func()
}

// Index is safe for concurrent reads beside one caller of Commit.
type Index struct {
	Reader
	// IsFormat1 is set for the index of that format, which holds small contents too.
	IsFormat1 bool
	// LostCounters is set if the State of such an index cannot be read.
	LostCounters bool

	opts Options
	dir  folder.Folder
	db   *pebble.DB
	// source is unsaved, which holds what a ReadOnly index has been told, or else backlog.
	source  source
	unsaved *pebble.Batch
	backlog *backlog
	filter  *keyFilter
	health  health
	// building is set until the first Replay has ended.
	building bool

	mu    sync.Mutex
	state State
	// dead is about how many bytes of each segment nothing needs.
	dead map[uint32]int64
}

type source interface {
	getter
	NewIter(*pebble.IterOptions) (*pebble.Iterator, error)
}

var errNoState = fmt.Errorf("%w: it has lost its records", fault.ErrIndex)

// Open opens the index of a folder.
func Open(c *folder.Claim, mode Mode, opts Options) (_ *Index, err error) {
	x := &Index{opts: opts, dir: c.Sub(folder.IndexDir), building: mode >= Create, dead: map[uint32]int64{}}
	if mode == InMemory {
		x.dir.FS = vfs.NewMem()
	} else {
		x.dir.FS = c.Vault.WrapFS(indexFS{c.FS, opts.Space, &x.health})
	}
	if x.db, err = pebble.Open(x.dir.Root, x.pebbleOptions(mode)); err != nil {
		return nil, fmt.Errorf("cannot open its index: %w", err)
	}
	if mode == ReadOnly {
		x.unsaved = x.db.NewIndexedBatch()
		x.source, x.Reader = x.unsaved, Reader{x.unsaved}
	} else {
		x.backlog = newBacklog(x.db, opts.CachedKeys)
		x.source, x.filter = x.backlog, newKeyFilter(x.backlog, x.building, opts.CachedKeys)
		x.Reader = Reader{x.filter}
	}
	if x.building {
		x.state.StoreID = c.Format.ID
	} else if err := x.loadState(c.Format.Version); err != nil {
		return nil, errors.Join(err, x.Close())
	}
	return x, nil
}

func (x *Index) pebbleOptions(mode Mode) *pebble.Options {
	opts := &pebble.Options{
		FS:                 x.dir.FS,
		FormatMajorVersion: pebbleFormat,
		DisableWAL:         true,
		ErrorIfNotExists:   mode < Create,
		ReadOnly:           mode == ReadOnly,
		CacheSize:          cacheBytes,
		MemTableSize:       memTableBytes,
		Logger:             pebbleLogger{x.opts.Log},
		EventListener:      x.health.listener(x.opts),
	}
	for level := range opts.Levels {
		opts.Levels[level].FilterPolicy = bloom.FilterPolicy(bloomBits)
	}
	return opts
}

func (x *Index) loadState(version int) error {
	state, found, err := lookup(x.db, stateKey, decodeState)
	if x.state = state; found {
		return x.each(tagSpan(deadTag), func(key, value []byte) (err error) {
			x.dead[segmentOfKey(key[1:])], err = decodeCount(value)
			return err
		})
	}
	state, found, oldErr := lookup(x.db, []byte{oldStateTag}, decodeState)
	// Format 1 may have its names whole though its counters are not.
	x.state, x.LostCounters = state, version == 1 && fault.IsDamage(oldErr)
	if x.IsFormat1 = found || x.LostCounters; x.IsFormat1 {
		return nil
	}
	return cmp.Or(err, oldErr, errNoState)
}

// Close drops what has not been flushed. The journal has it.
func (x *Index) Close() error {
	if x.unsaved != nil {
		fault.CloseQuietly(x.unsaved)
	} else {
		x.backlog.drainers.Wait()
	}
	return x.db.Close()
}

// State returns the counters as they are now.
func (x *Index) State() State {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.state
}

// DeadBytes returns about how much of each segment nothing needs.
func (x *Index) DeadBytes() map[uint32]int64 {
	x.mu.Lock()
	defer x.mu.Unlock()
	return maps.Clone(x.dead)
}

// Commit makes a batch visible. Its records must be durable, or the index could get ahead of the journal.
func (x *Index) Commit(b *Batch) (err error) {
	figures := x.countDead(b)
	if !x.building {
		figures[string(stateKey)] = b.State.encode()
	}
	if x.unsaved != nil {
		err = errors.Join(b.pending.writeTo(x.unsaved), figures.writeTo(x.unsaved))
	} else if err = x.backlog.commit(b.pending, figures); err == nil {
		err = x.trimLog(b.State.LastChange)
	}
	if err != nil {
		return fault.Unavailable(err)
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	x.state = b.State
	return nil
}

// countDead returns the records of dead bytes that the batch changes.
func (x *Index) countDead(b *Batch) changes {
	x.mu.Lock()
	defer x.mu.Unlock()
	figures := changes{}
	for _, d := range b.deaths {
		x.dead[d.segment] += d.bytes
		figures[string(deadKey(d.segment))] = appendNumbers(nil, uint64(x.dead[d.segment]))
	}
	for _, segment := range b.forgotten {
		delete(x.dead, segment)
		figures[string(deadKey(segment))] = nil
	}
	return figures
}

// trimLog drops old changes in steps, which keeps range deletions rare: they slow reads.
func (x *Index) trimLog(last uint64) error {
	kept := x.opts.KeptChanges
	if step := max(kept/4, 1); last <= kept || last/step == x.State().LastChange/step {
		return nil
	}
	if err := x.backlog.drain(); err != nil {
		return err
	}
	return x.db.DeleteRange(changeKey(0), changeKey(last-kept+1), pebble.NoSync)
}

// pebbleLogger sends Pebble's messages to slog.
type pebbleLogger struct{ log *slog.Logger }

func (l pebbleLogger) Infof(format string, args ...any) {
	l.log.Debug("index: " + fmt.Sprintf(format, args...))
}

func (l pebbleLogger) Errorf(format string, args ...any) {
	l.log.Error("index: " + fmt.Sprintf(format, args...))
}

// Fatalf must not return, and net/http would swallow a panic and go on serving.
func (l pebbleLogger) Fatalf(format string, args ...any) {
	l.Errorf(format, args...)
	os.Exit(1)
}
