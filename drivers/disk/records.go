package disk

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"strings"
	"time"

	"github.com/stowhub/stowhub/drivers"
)

// The first byte of an index key says which record it holds.
const (
	contentTag = 'c'
	inlineTag  = 'd'
	entryTag   = 'f'
	changeTag  = 'l'
	noteTag    = 'n'
	scrubTag   = 'p'
	stateTag   = 's'
	usageTag   = 'u'
)

// The first byte of a change record; the path follows.
const (
	changeWrite  = 'w'
	changeDelete = 'd'
)

// The flags of a content, and of an entry.
const damagedFlag, permanentFlag = 1, 1

type contentID = [sha256.Size]byte

var stateKey, scrubKey = []byte{stateTag}, []byte{scrubTag}

func contentKey(id contentID) []byte { return append([]byte{contentTag}, id[:]...) }
func inlineKey(slot uint64) []byte   { return binary.BigEndian.AppendUint64([]byte{inlineTag}, slot) }
func changeKey(n uint64) []byte      { return binary.BigEndian.AppendUint64([]byte{changeTag}, n) }
func usageKey(bucket string) []byte  { return append([]byte{usageTag}, bucket...) }

func noteKey(name string) []byte { return append([]byte{noteTag}, name...) }

func entryKey(path drivers.Path) []byte { return taggedPath(entryTag, path) }

func pathOfKey(key []byte) drivers.Path {
	bucket, name, _ := strings.Cut(string(key[1:]), "/")
	return drivers.Path{Bucket: bucket, Name: name}
}

func taggedPath(tag byte, path drivers.Path) []byte {
	b := append(make([]byte, 0, 2+len(path.Bucket)+len(path.Name)), tag)
	return append(append(append(b, path.Bucket...), '/'), path.Name...)
}

// entry is what a name points at.
type entry struct {
	id contentID
	// slot repeats the content's, which saves a lookup on every small read.
	slot        uint64
	size        int64
	modified    time.Time
	flags       uint64
	etag        string
	contentType string
}

func (e entry) encode() []byte {
	b := append(make([]byte, 0, 64+len(e.etag)+len(e.contentType)), e.id[:]...)
	b = appendNumbers(b, e.slot, uint64(e.size), uint64(e.modified.UnixMilli()), e.flags)
	return appendText(appendText(b, e.etag), e.contentType)
}

func decodeEntry(raw []byte) (entry, error) {
	f := fields{rest: raw}
	var e entry
	copy(e.id[:], f.bytes(sha256.Size))
	e.slot, e.size, e.modified, e.flags = f.number(), f.count(), time.UnixMilli(f.count()), f.number()
	e.etag, e.contentType = f.text(), f.text()
	return e, f.err
}

func (e entry) info(name string) drivers.FileInfo {
	return drivers.FileInfo{Name: name, Size: e.size, ContentType: e.contentType, ETag: e.etag, OriginETag: e.etag, ModTime: e.modified, Permanent: e.permanent()}
}

func (e entry) permanent() bool { return e.flags&permanentFlag != 0 }

// etagOf is the ETag of a new file that has this hash.
func etagOf(sum [sha256.Size]byte) string { return hex.EncodeToString(sum[:len(sum)/2]) }

// content is one distinct run of bytes.
type content struct {
	location
	references int64
	size       int64
	// storedSize is the size after compression and sealing.
	storedSize int64
	// damaged records the verdict of a scrub or a repair. No read or write relies on it.
	damaged bool
}

// location says where a content is: in the index at slot, or else in a file.
type location struct {
	slot uint64
	// copyID ends the file's name. Each upload has its own, so freeing a content can never
	// remove the file of a later upload of the same bytes.
	copyID string
}

func (c content) encode() []byte {
	var flags uint64
	if c.damaged {
		flags = damagedFlag
	}
	return appendText(appendNumbers(make([]byte, 0, 48), uint64(c.references), uint64(c.size), uint64(c.storedSize), c.slot, flags), c.copyID)
}

func decodeContent(raw []byte) (content, error) {
	f := fields{rest: raw}
	c := content{references: f.count(), size: f.count(), storedSize: f.count()}
	c.slot, c.damaged, c.copyID = f.number(), f.number()&damagedFlag != 0, f.text()
	return c, f.err
}

// usage counts a bucket's files and their bytes before deduplication.
type usage struct{ files, bytes int64 }

func (u usage) plus(v usage) usage { return usage{u.files + v.files, u.bytes + v.bytes} }

func (u usage) encode() []byte { return appendNumbers(nil, uint64(u.files), uint64(u.bytes)) }

func decodeUsage(raw []byte) (usage, error) {
	f := fields{rest: raw}
	u := usage{files: f.count(), bytes: f.count()}
	return u, f.err
}

// storeState holds the counters of the whole store.
type storeState struct {
	lastChange, lastSlot      uint64
	total                     usage
	contents, damagedContents int64
	// The contents' sizes before and after compression, and the part of those that is in the index.
	uniqueBytes, storedBytes, inlineBytes int64
	// freedBytes is about how much of the index has been deleted since it was last compacted.
	freedBytes int64
}

func (s *storeState) count(c content)   { s.add(c, 1) }
func (s *storeState) uncount(c content) { s.add(c, -1) }

func (s *storeState) add(c content, times int64) {
	s.contents += times
	s.uniqueBytes += times * c.size
	s.storedBytes += times * c.storedSize
	if c.slot != 0 {
		s.inlineBytes += times * c.storedSize
	}
	if c.damaged {
		s.damagedContents += times
	}
}

func (s storeState) encode() []byte {
	return appendNumbers(make([]byte, 0, 48), s.lastChange, s.lastSlot,
		uint64(s.total.files), uint64(s.total.bytes), uint64(s.contents), uint64(s.damagedContents),
		uint64(s.uniqueBytes), uint64(s.storedBytes), uint64(s.inlineBytes), uint64(s.freedBytes))
}

func decodeState(raw []byte) (storeState, error) {
	f := fields{rest: raw}
	s := storeState{
		lastChange: f.number(), lastSlot: f.number(),
		total:    usage{files: f.count(), bytes: f.count()},
		contents: f.count(), damagedContents: f.count(),
		uniqueBytes: f.count(), storedBytes: f.count(), inlineBytes: f.count(), freedBytes: f.count(),
	}
	return s, f.err
}

// scrubPosition is how far the scrub is.
type scrubPosition struct {
	// finished is when a pass last ended, or zero.
	finished time.Time
	// after sorts just past the id that the current pass verified last. It is "" between passes.
	after string
}

func (p scrubPosition) encode() []byte {
	return appendText(appendNumbers(nil, uint64(max(p.finished.UnixMilli(), 0))), p.after)
}

func decodeScrubPosition(raw []byte) (p scrubPosition, err error) {
	f := fields{rest: raw}
	if finished := f.count(); finished > 0 {
		p.finished = time.UnixMilli(finished)
	}
	p.after = f.text()
	return p, f.err
}
