package index

import (
	"io"
	"maps"
	"sync"

	"github.com/cockroachdb/pebble/v2"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
)

const (
	// A backlog of drainBytes is drained in the background. At maxBacklogBytes the writers wait for that.
	drainBytes      = 192 << 10
	maxBacklogBytes = 8 * drainBytes
)

// backlog is Pebble, and in front of it the committed changes that it does not have yet. Pebble
// takes thousands of sorted keys for less than it takes them a few at a time, and no writer waits.
type backlog struct {
	db       *pebble.DB
	recent   *recent
	drainers sync.WaitGroup
	// drainMu is held through a drain, and guards failure.
	drainMu sync.Mutex
	failure error

	mu                sync.RWMutex
	filling, draining changes
	// bytes counts filling, and the values in it that have been replaced.
	bytes int
}

func newBacklog(db *pebble.DB, cachedKeys int64) *backlog {
	return &backlog{db: db, recent: newRecent(db, cachedKeys), filling: changes{}, draining: changes{}}
}

func (b *backlog) Get(key []byte) ([]byte, io.Closer, error) {
	b.mu.RLock()
	value, held := latest(key, b.filling, b.draining)
	b.mu.RUnlock()
	if !held {
		return b.recent.Get(key)
	}
	return asFound(value)
}

// NewIter drains first, since only Pebble knows the keys' order.
func (b *backlog) NewIter(opts *pebble.IterOptions) (*pebble.Iterator, error) {
	if err := b.drain(); err != nil {
		return nil, err
	}
	return b.db.NewIter(opts)
}

// commit keeps the values, which must not change. Pebble will get all of them at once.
func (b *backlog) commit(parts ...changes) error {
	b.mu.Lock()
	before := b.bytes
	for _, part := range parts {
		maps.Copy(b.filling, part)
		b.bytes += part.size()
	}
	after := b.bytes
	b.mu.Unlock()
	if after >= maxBacklogBytes {
		return b.drain()
	}
	if before < drainBytes && after >= drainBytes {
		b.drainers.Go(func() { _ = b.drain() }) // the next drain tells of a failure
	}
	return nil
}

// drain returns once Pebble has all that was committed before the call.
func (b *backlog) drain() error {
	b.drainMu.Lock()
	defer b.drainMu.Unlock()
	if b.failure != nil {
		return b.failure
	}
	b.mu.Lock()
	b.filling, b.draining, b.bytes = b.draining, b.filling, 0
	b.mu.Unlock()
	if len(b.draining) == 0 {
		return nil
	}
	batch := b.db.NewBatch()
	defer fault.CloseQuietly(batch)
	if b.failure = b.draining.writeTo(batch); b.failure == nil {
		b.failure = b.db.Apply(batch, pebble.NoSync)
	}
	if b.failure == nil {
		b.recent.learn(b.draining)
		b.mu.Lock()
		defer b.mu.Unlock()
		clear(b.draining)
	}
	return b.failure
}
