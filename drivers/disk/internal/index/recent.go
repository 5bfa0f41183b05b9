package index

import (
	"cmp"
	"encoding/binary"
	"errors"
	"hash/maphash"
	"io"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/coocood/freecache"

	"github.com/stowhub/stowhub/drivers/disk/internal/content"
)

const (
	recentBytes = 16 << 20
	// usualKeyBytes spares most keys an allocation.
	usualKeyBytes = 160
)

// recent caches the names and contents that Pebble was last asked for. A lookup in Pebble
// costs many times as much, and an overwrite makes two.
type recent struct {
	db    getter
	cache *freecache.Cache
	seed  maphash.Seed

	// lessons counts the calls of learn. It rises only under mu.
	lessons atomic.Uint64
	mu      sync.RWMutex
}

func newRecent(db getter, keys int64) *recent {
	bytes := min(cmp.Or(keys*usualKeyBytes, recentBytes), recentBytes)
	return &recent{db: db, cache: freecache.NewCache(int(bytes)), seed: maphash.MakeSeed()}
}

// salted keeps users from choosing names that crowd one slot: the cache's own hash has no seed.
func (r *recent) salted(buffer, key []byte) []byte {
	return append(binary.LittleEndian.AppendUint64(buffer, maphash.Bytes(r.seed, key)), key...)
}

func (r *recent) Get(key []byte) ([]byte, io.Closer, error) {
	if !isNameOrContent(key) {
		return r.db.Get(key)
	}
	if value, err := r.cache.Get(r.salted(make([]byte, 0, usualKeyBytes), key)); err == nil {
		if len(value) == 0 {
			value = nil
		}
		return asFound(value)
	}
	before := r.lessons.Load()
	value, closer, err := r.db.Get(key)
	if err == nil || errors.Is(err, pebble.ErrNotFound) {
		r.mu.RLock()
		defer r.mu.RUnlock()
		// Otherwise the value may be older than the one that learn has put there.
		if r.lessons.Load() == before {
			r.keep(key, value)
		}
	}
	return value, closer, err
}

// learn must follow each change of Pebble, before anything relies on Get to show it.
func (r *recent) learn(applied changes) {
	r.mu.Lock()
	r.lessons.Add(1)
	r.mu.Unlock()
	// Most new files are never changed, so only what is cached already is kept, with a name's new content.
	for text, value := range applied {
		key := append(make([]byte, 0, usualKeyBytes), text...)
		if !isNameOrContent(key) || !r.has(key) {
			continue
		}
		if r.keep(key, value); key[0] == entryTag && value != nil {
			stored := contentKey(content.ID(value))
			r.keep(stored, applied[string(stored)])
		}
	}
}

func (r *recent) has(key []byte) bool {
	return r.cache.PeekFn(r.salted(make([]byte, 0, usualKeyBytes), key), func([]byte) error { return nil }) == nil
}

// keep holds a deleted name as an empty value. A deleted content is seldom asked for again.
func (r *recent) keep(key, value []byte) {
	salted := r.salted(make([]byte, 0, usualKeyBytes), key)
	if (value == nil && key[0] == contentTag) || r.cache.Set(salted, value, 0) != nil {
		r.cache.Del(salted)
	}
}
