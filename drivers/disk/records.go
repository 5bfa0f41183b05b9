package disk

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"time"

	"github.com/stowhub/stowhub/drivers"
)

// The first byte of an index key says which record it holds.
const (
	contentTag = 'c'
	inlineTag  = 'd'
	entryTag   = 'f'
	changeTag  = 'l'
	stateTag   = 's'
	usageTag   = 'u'
)

// The first byte of a change record; the path follows.
const (
	changeWrite  = 'w'
	changeDelete = 'd'
)

type contentID = [sha256.Size]byte

var stateKey = []byte{stateTag}

func contentKey(id contentID) []byte { return append([]byte{contentTag}, id[:]...) }
func inlineKey(slot uint64) []byte   { return binary.BigEndian.AppendUint64([]byte{inlineTag}, slot) }
func changeKey(n uint64) []byte      { return binary.BigEndian.AppendUint64([]byte{changeTag}, n) }
func usageKey(bucket string) []byte  { return append([]byte{usageTag}, bucket...) }

func entryKey(path drivers.Path) []byte { return taggedPath(entryTag, path) }

func taggedPath(tag byte, path drivers.Path) []byte {
	b := append(make([]byte, 0, 2+len(path.Bucket)+len(path.Name)), tag)
	return append(append(append(b, path.Bucket...), '/'), path.Name...)
}

// entry is what a name points at.
type entry struct {
	id contentID
	// slot repeats the content's, which saves a lookup on every small read.
	slot     uint64
	size     int64
	modified time.Time
	// flags is reserved for per-file attributes and is carried along unchanged.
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
	return drivers.FileInfo{Name: name, Size: e.size, ContentType: e.contentType, ETag: e.etag, ModTime: e.modified}
}

// content says where one distinct run of bytes is: in the index at slot, or else in a file.
type content struct {
	references int64
	size       int64
	// storedSize is the size after compression.
	storedSize int64
	slot       uint64
	// copyID ends the file's name. Each upload has its own, so freeing a content can never
	// remove the file of a later upload of the same bytes.
	copyID string
}

func (c content) encode() []byte {
	return appendText(appendNumbers(nil, uint64(c.references), uint64(c.size), uint64(c.storedSize), c.slot), c.copyID)
}

func decodeContent(raw []byte) (content, error) {
	f := fields{rest: raw}
	c := content{references: f.count(), size: f.count(), storedSize: f.count(), slot: f.number(), copyID: f.text()}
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
	lastChange, lastSlot  uint64
	total                 usage
	contents, storedBytes int64
}

func (s storeState) encode() []byte {
	return appendNumbers(make([]byte, 0, 48), s.lastChange, s.lastSlot,
		uint64(s.total.files), uint64(s.total.bytes), uint64(s.contents), uint64(s.storedBytes))
}

func decodeState(raw []byte) (storeState, error) {
	f := fields{rest: raw}
	s := storeState{
		lastChange: f.number(), lastSlot: f.number(),
		total:    usage{files: f.count(), bytes: f.count()},
		contents: f.count(), storedBytes: f.count(),
	}
	return s, f.err
}

func appendNumbers(b []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		b = binary.AppendUvarint(b, n)
	}
	return b
}

func appendText(b []byte, text string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(text))), text...)
}

var errShortRecord = errors.New("an index record is damaged")

// fields reads a record from its start, and remembers if it ended too soon.
type fields struct {
	rest []byte
	err  error
}

func (f *fields) number() uint64 {
	n, width := binary.Uvarint(f.rest)
	if width <= 0 {
		f.err = errShortRecord
		return 0
	}
	f.rest = f.rest[width:]
	return n
}

func (f *fields) count() int64 { return int64(f.number()) }

func (f *fields) text() string { return string(f.bytes(f.number())) }

func (f *fields) bytes(n uint64) []byte {
	if n > uint64(len(f.rest)) {
		f.err = errShortRecord
		return nil
	}
	taken := f.rest[:n]
	f.rest = f.rest[n:]
	return taken
}
