// Package store joins a journal, its index and the content files into one open store: it commits
// changes, reads files, and rebuilds the index whenever that fails.
package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
)

const (
	defaultKeptChanges  = 1 << 20
	defaultSegmentBytes = 32 << 20
)

var (
	errClosed     = fmt.Errorf("%w: the store is closed", drivers.ErrUnavailable)
	errSyncFailed = fmt.Errorf("%w: a sync failed earlier; check the disk and restart", drivers.ErrUnavailable)
	errReadOnly   = fmt.Errorf("%w: the store is open only for reading", drivers.ErrUnsupported)
	errRebuilding = fmt.Errorf("%w: its index is being rebuilt", drivers.ErrUnavailable)
)

// Mode says what an open store may do.
type Mode int

// The modes of Open.
const (
	Writable Mode = iota
	// ReadOnly changes no file. An index that has to be rebuilt is built in memory.
	ReadOnly
	// Live is ReadOnly beside a running hub, where a flaw may be only a race. It rebuilds nothing.
	Live
	// Salvage is ReadOnly, and opens a store that has lost changes too.
	Salvage
)

// Options configure a Store.
type Options struct {
	Mode         Mode
	Log          *slog.Logger
	ReserveBytes int64
	KeptChanges  uint64
	// SegmentBytes is the size at which the journal starts another file.
	SegmentBytes uint32
	// CachedKeys, if set, shrinks the caches to about so many names.
	CachedKeys int64
	// Distrust, if set, is why the index is to be rebuilt though it may open.
	Distrust error
}

// Store is an open data folder.
type Store struct {
	*folder.Claim
	Options
	// Journal is nil in format 1, which is only ever read.
	Journal *journal.Journal
	Files   *content.Files
	Space   *folder.Space

	// life is held for reading by every use of index, so that a rebuild and Close wait for them.
	life      sync.RWMutex
	index     *index.Index
	committer *committer
	closed    bool
	findings  Findings
	// lifetime ends a rebuild when the store closes.
	lifetime    context.Context
	endLifetime context.CancelFunc
	// trouble is why the index cannot be used, if it cannot. failedAt is when a rebuild last failed.
	trouble  atomic.Pointer[error]
	failedAt time.Time

	// applyMu is held while a batch becomes visible, and guards the fields below it.
	applyMu sync.Mutex
	state   index.State
	// changed is nil while nobody waits for a change.
	changed chan struct{}
	// doomed are the files that are no longer in use and are yet to be removed.
	doomed map[content.File]bool

	// syncFailed stops all changes, since what the journal holds after a failed sync is unknown.
	syncFailed                       atomic.Bool
	sealUpTo                         atomic.Uint32
	suspectSegments, suspectContents sync.Map
	hot                              *hotFiles
}

// Open opens the store of a claim, which stays the caller's to release.
func Open(ctx context.Context, claim *folder.Claim, opts Options) (*Store, error) {
	opts.KeptChanges, opts.SegmentBytes = cmp.Or(opts.KeptChanges, defaultKeptChanges), cmp.Or(opts.SegmentBytes, defaultSegmentBytes)
	if opts.Mode != Writable {
		opts.ReserveBytes = 0
	}
	s := &Store{Claim: claim, Options: opts, doomed: map[content.File]bool{}, hot: newHotFiles(cmp.Or(opts.CachedKeys, placeSlots))}
	s.Space = folder.NewSpace(claim.Folder, opts.ReserveBytes, opts.Log)
	s.Files = content.NewFiles(claim.Folder, claim.Vault, s.Space, opts.Log)
	s.lifetime, s.endLifetime = context.WithCancel(context.Background())
	s.life.Lock()
	defer s.life.Unlock()
	if err := s.open(ctx); err != nil {
		s.endLifetime()
		return nil, errors.Join(err, s.release())
	}
	return s, nil
}

// Close waits for the changes being committed.
func (s *Store) Close() (err error) {
	s.Space.Patient.Store(false)
	s.endLifetime()
	s.life.Lock()
	defer s.life.Unlock()
	if s.closed {
		return nil
	}
	if s.Mode == Writable && !s.syncFailed.Load() {
		// Without either, the next start only has more to do.
		if err := s.Journal.Seal(); err != nil {
			s.Log.Warn("could not record where the journal ends", "error", err)
		}
		if s.index != nil {
			_ = s.index.Flush(context.Background())
		}
	}
	return s.release()
}

func (s *Store) release() error {
	if s.closed = true; s.Journal != nil {
		defer s.Journal.Close()
	}
	return s.closeIndex()
}

func (s *Store) closeIndex() error {
	if s.committer != nil {
		s.committer.stop()
	}
	closing := s.index
	if s.index, s.committer = nil, nil; closing == nil {
		return nil
	}
	return closing.Close()
}

// View lets look use the index. If that proves damaged, it is rebuilt and look is called again.
// look must not call View or Commit.
func (s *Store) View(ctx context.Context, look func(*index.Index) error) error {
	x, err := s.viewOnce(ctx, look)
	if !errors.Is(err, fault.ErrIndex) {
		return err
	}
	if err := s.replaceIndex(x, fault.Cause(err)); err != nil {
		return err
	}
	_, err = s.viewOnce(ctx, look)
	return err
}

func (s *Store) viewOnce(ctx context.Context, look func(*index.Index) error) (*index.Index, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s.life.RLock()
	defer s.life.RUnlock()
	switch {
	case s.closed:
		return nil, errClosed
	case s.index == nil:
		return nil, fault.ErrIndex
	}
	return s.index, look(s.index)
}

// Get is View for a look that has a result.
func Get[T any](ctx context.Context, s *Store, look func(*index.Index) (T, error)) (seen T, err error) {
	err = s.View(ctx, func(x *index.Index) (err error) {
		seen, err = look(x)
		return err
	})
	return seen, err
}

// Settled returns the index for a long walk by the only user of a store that is not Writable.
func (s *Store) Settled(ctx context.Context) (*index.Index, error) {
	return Get(ctx, s, func(x *index.Index) (*index.Index, error) { return x, nil })
}

// State returns the counters as they are now.
func (s *Store) State() index.State {
	s.applyMu.Lock()
	defer s.applyMu.Unlock()
	return s.state
}

// LastChange returns the newest number, and a channel that is closed once there is a newer. No
// read has seen a change that it does not count.
func (s *Store) LastChange() (uint64, <-chan struct{}) {
	s.applyMu.Lock()
	defer s.applyMu.Unlock()
	if s.changed == nil {
		s.changed = make(chan struct{})
	}
	return s.state.LastChange, s.changed
}

// History returns what the journal remembers of epochs and losses.
func (s *Store) History() journal.History {
	if s.Journal == nil {
		return journal.FirstHistory(s.Format.ID)
	}
	return s.Journal.History()
}

// Health reports why the store cannot take requests now, or nil.
func (s *Store) Health() error {
	if s.syncFailed.Load() {
		return errSyncFailed
	}
	if trouble := s.trouble.Load(); trouble != nil {
		return *trouble
	}
	return nil
}
