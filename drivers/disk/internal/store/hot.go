package store

import (
	"bytes"
	"hash/maphash"
	"sync"
	"sync/atomic"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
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

// hotFile is one in the cache.
type hotFile struct {
	bucket string
	// wanted is set by a read, and spares the file one eviction.
	wanted bool
	smallFile
}

// newHotFile copies all the texts into one piece of memory. They may be slices of a long request
// line, and a read would wait for each piece.
func newHotFile(path drivers.Path, file smallFile) *hotFile {
	f := &hotFile{smallFile: smallFile{file.info, bytes.Clone(file.plain)}}
	texts := path.Bucket + path.Name + f.info.ETag + f.info.ContentType
	take := func(like string) (text string) {
		text, texts = texts[:len(like)], texts[len(like):]
		return text
	}
	f.bucket, f.info.Name, f.info.ETag, f.info.ContentType = take(path.Bucket), take(path.Name), take(f.info.ETag), take(f.info.ContentType)
	f.info.OriginETag = f.info.ETag
	return f
}

func (f *hotFile) cost() int {
	return hotOverhead + len(f.info.Name) + len(f.info.ContentType) + len(f.info.Metadata) + len(f.plain)
}

// hotFiles keeps the small files that are read repeatedly and the places of many more, and never
// one that the index has replaced.
type hotFiles struct {
	seed maphash.Seed

	mu sync.Mutex
	// files are found by the hash of their paths.
	files  map[uint64]*hotFile
	bytes  int
	places []place
	// missed holds the hashes of paths that were read once, so that a sweep over many files does not
	// push out the popular ones.
	missed [missSlots]atomic.Uint32
	// A stripe's version rises whenever one of its paths changes.
	stripes [hotStripes]struct{ version, changing uint32 }
}

func newHotFiles(places int64) *hotFiles {
	return &hotFiles{seed: maphash.MakeSeed(), files: map[uint64]*hotFile{}, places: make([]place, places)}
}

func (h *hotFiles) hash(path drivers.Path) uint64 { return maphash.Comparable(h.seed, path) }

func (h *hotFiles) slot(hash uint64) *place { return &h.places[hash%uint64(len(h.places))] }

// miss is what is known of a file that is not hot.
type miss struct {
	hash    uint64
	version uint32
	// at may be its record.
	at journal.Body
}

func (h *hotFiles) get(path drivers.Path) (*smallFile, miss) {
	hash := h.hash(path)
	h.mu.Lock()
	defer h.mu.Unlock()
	if f := h.files[hash]; f != nil && f.bucket == path.Bucket && f.info.Name == path.Name {
		f.wanted = true
		return &f.smallFile, miss{}
	}
	return nil, miss{hash, h.stripes[hash%hotStripes].version, h.slot(hash).body(hash)}
}

// add keeps a file that was read after the miss, and its place, unless it may have changed since.
func (h *hotFiles) add(path drivers.Path, file smallFile, m miss) {
	var repeated *hotFile
	if h.missed[m.hash%missSlots].Swap(uint32(m.hash>>32)) == uint32(m.hash>>32) {
		repeated = newHotFile(path, file)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if s := h.stripes[m.hash%hotStripes]; s.changing > 0 || s.version != m.version {
		return
	}
	if *h.slot(m.hash) = placeOf(m.hash, m.at); repeated != nil {
		h.remove(m.hash)
		h.makeRoom(repeated.cost())
		h.files[m.hash], h.bytes = repeated, h.bytes+repeated.cost()
	}
}

// makeRoom evicts at random, since that is where the range over a map starts.
func (h *hotFiles) makeRoom(cost int) {
	for h.bytes+cost > hotBytes && len(h.files) > 0 {
		for hash, f := range h.files {
			if !f.wanted {
				h.remove(hash)
				break
			}
			f.wanted = false
		}
	}
}

func (h *hotFiles) remove(hash uint64) {
	if f := h.files[hash]; f != nil {
		h.bytes -= f.cost()
		delete(h.files, hash)
	}
}

// placeIfNeverSet takes a place that may be old: a change since would have set the slot.
func (h *hotFiles) placeIfNeverSet(path drivers.Path, at journal.Body) {
	hash := h.hash(path)
	h.mu.Lock()
	defer h.mu.Unlock()
	if slot := h.slot(hash); *slot == neverSet && at.Segment != 0 {
		*slot = placeOf(hash, at)
	}
}

// suspend keeps files out of the cache until resume, while the index changes them.
func (h *hotFiles) suspend(changed []index.Changed) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, c := range changed {
		hash := h.hash(c.Path)
		h.remove(hash)
		*h.slot(hash) = nowhere
		h.stripes[hash%hotStripes].changing++
	}
}

func (h *hotFiles) resume(changed []index.Changed) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, c := range changed {
		hash := h.hash(c.Path)
		*h.slot(hash) = placeOf(hash, c.OwnBody)
		s := &h.stripes[hash%hotStripes]
		s.changing--
		s.version++
	}
}
