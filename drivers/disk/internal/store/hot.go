package store

import (
	"hash/maphash"
	"math"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
)

const (
	hotBytes = 16 << 20
	// hotOverhead is about what a cached file takes beside its name, type and bytes.
	hotOverhead = 400
	hotStripes  = 1024
	missSlots   = 1 << 15
)

// smallFile is a file whose content is in the journal.
type smallFile struct {
	info  drivers.FileInfo
	plain []byte
}

func (f smallFile) cost() int {
	return hotOverhead + len(f.info.Name) + len(f.info.ContentType) + len(f.info.Metadata) + len(f.plain)
}

// hotFiles keeps the small files that are read repeatedly, and never one that the index has replaced.
type hotFiles struct {
	seed maphash.Seed

	mu    sync.Mutex
	files *simplelru.LRU[drivers.Path, smallFile]
	bytes int
	// missed holds the hashes of paths that were read once, so that a sweep over many files does not
	// push out the popular ones.
	missed [missSlots]atomic.Uint32
	// A stripe's version rises whenever one of its paths changes.
	stripes [hotStripes]struct{ version, changing uint32 }
}

func newHotFiles() *hotFiles {
	h := &hotFiles{seed: maphash.MakeSeed()}
	h.files = fault.Must(simplelru.NewLRU(math.MaxInt, func(_ drivers.Path, f smallFile) { h.bytes -= f.cost() }))
	return h
}

func (h *hotFiles) stripe(path drivers.Path) uint64 {
	return maphash.Comparable(h.seed, path) % hotStripes
}

// get returns the file, or else the version that add will want.
func (h *hotFiles) get(path drivers.Path) (file smallFile, version uint32, found bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if file, found = h.files.Get(path); !found {
		version = h.stripes[h.stripe(path)].version
	}
	return file, version, found
}

// add keeps a file that was read from the index after get, unless it may have changed since.
func (h *hotFiles) add(path drivers.Path, file smallFile, version uint32) {
	if hash := maphash.Comparable(h.seed, path); h.missed[hash%missSlots].Swap(uint32(hash>>32)) != uint32(hash>>32) {
		return
	}
	// The path may be a slice of a long request line.
	path = drivers.Path{Bucket: strings.Clone(path.Bucket), Name: strings.Clone(path.Name)}
	file.info.Name = path.Name
	h.mu.Lock()
	defer h.mu.Unlock()
	if s := h.stripes[h.stripe(path)]; s.changing > 0 || s.version != version || h.files.Contains(path) {
		return
	}
	h.files.Add(path, file)
	for h.bytes += file.cost(); h.bytes > hotBytes; {
		h.files.RemoveOldest()
	}
}

// suspend keeps paths out of the cache until resume, while the index changes them.
func (h *hotFiles) suspend(paths []drivers.Path) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, path := range paths {
		h.files.Remove(path)
		h.stripes[h.stripe(path)].changing++
	}
}

func (h *hotFiles) resume(paths []drivers.Path) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, path := range paths {
		s := &h.stripes[h.stripe(path)]
		s.changing--
		s.version++
	}
}
