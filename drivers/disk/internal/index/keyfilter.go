package index

import (
	"cmp"
	"context"
	"hash/maphash"
	"io"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
)

const (
	filterWords = 1 << 20
	keysPerWord = 2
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

func newKeyFilter(index getter, isEmpty bool, keys int64) *keyFilter {
	words := min(cmp.Or(keys/keysPerWord, filterWords), filterWords)
	f := &keyFilter{index: index, seed: maphash.MakeSeed(), words: make([]atomic.Uint64, words)}
	f.complete.Store(isEmpty)
	return f
}

// locate puts a key's four bits in one word, so that a test costs one cache miss.
func (f *keyFilter) locate(key []byte) (word *atomic.Uint64, bits uint64) {
	hash := maphash.Bytes(f.seed, key)
	return &f.words[uint64(uint32(hash))*uint64(len(f.words))>>32], 1<<(hash>>58) | 1<<(hash>>52&63) | 1<<(hash>>46&63) | 1<<(hash>>40&63)
}

// add must be called for a key before the index has it. An index that is only read has no filter.
func (f *keyFilter) add(key []byte) {
	if f != nil {
		word, bits := f.locate(key)
		word.Or(bits)
	}
}

func (f *keyFilter) Get(key []byte) ([]byte, io.Closer, error) {
	if isNameOrContent(key) && f.complete.Load() {
		if word, bits := f.locate(key); word.Load()&bits != bits {
			return nil, nil, pebble.ErrNotFound
		}
	}
	return f.index.Get(key)
}

// FillFilter leaves the filter unused if the index is too large or cannot be read whole.
func (x *Index) FillFilter(ctx context.Context) error {
	if state := x.State(); state.Total.Files+state.Contents > maxFilterKeys || x.filter.complete.Load() {
		return nil
	}
	for _, tag := range []byte{contentTag, entryTag} {
		err := x.each(tagSpan(tag), func(key, _ []byte) error {
			x.filter.add(key)
			return ctx.Err()
		})
		if err != nil {
			return err
		}
	}
	x.filter.complete.Store(true)
	return nil
}
