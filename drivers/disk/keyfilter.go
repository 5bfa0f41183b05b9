package disk

import (
	"context"
	"hash/maphash"
	"io"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
)

const (
	filterWords = 1 << 20
	// maxFilterKeys is where the filter would let a third of the absent keys by.
	maxFilterKeys = 16 * filterWords
)

// keyFilter is a Bloom filter of the index's names and content ids, in 8 MiB of memory. It spares
// a new file two lookups that would go through every level of the index to find nothing.
type keyFilter struct {
	index getter
	seed  maphash.Seed
	words []atomic.Uint64
	// complete is set once every key that the index had at the start is in the filter.
	complete atomic.Bool
}

func newKeyFilter(index getter) *keyFilter {
	return &keyFilter{index: index, seed: maphash.MakeSeed(), words: make([]atomic.Uint64, filterWords)}
}

func isFiltered(key []byte) bool { return key[0] == entryTag || key[0] == contentTag }

// locate puts a key's four bits in one word, so that a test costs one cache miss.
func (f *keyFilter) locate(key []byte) (word *atomic.Uint64, bits uint64) {
	hash := maphash.Bytes(f.seed, key)
	return &f.words[hash%filterWords], 1<<(hash>>58) | 1<<(hash>>52&63) | 1<<(hash>>46&63) | 1<<(hash>>40&63)
}

// add must be called for a key before the index has it.
func (f *keyFilter) add(key []byte) {
	word, bits := f.locate(key)
	word.Or(bits)
}

func (f *keyFilter) Get(key []byte) ([]byte, io.Closer, error) {
	if isFiltered(key) && f.complete.Load() {
		if word, bits := f.locate(key); word.Load()&bits != bits {
			return nil, nil, pebble.ErrNotFound
		}
	}
	return f.index.Get(key)
}

// fillFilter leaves the filter unused if the index is too large or cannot be read whole.
func (d *Driver) fillFilter(ctx context.Context) {
	if state := d.currentState(); state.total.files+state.contents > maxFilterKeys {
		return
	}
	for _, tag := range []byte{contentTag, entryTag} {
		gaps, err := walkTag(ctx, d.db, tag, func(key, _ []byte) error {
			d.filter.add(key)
			return nil
		})
		if err != nil || len(gaps) > 0 {
			return
		}
	}
	d.filter.complete.Store(true)
}
