package index

import (
	"encoding/binary"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
)

// The first byte of a key says which record it holds.
const (
	stateTag     = 'S'
	contentTag   = 'c'
	entryTag     = 'f'
	deadTag      = 'g'
	owedTag      = 'k'
	changeTag    = 'l'
	notePlaceTag = 'm'
	noteTag      = 'n'
	scrubTag     = 'p'
	usageTag     = 'u'

	// Only format 1 has these.
	slotTag     = 'd'
	oldStateTag = 's'
)

// The first byte of a change record; the path follows.
const (
	changeWrite  = 'w'
	changeDelete = 'd'
)

var stateKey = []byte{stateTag}

func isNameOrContent(key []byte) bool { return key[0] == entryTag || key[0] == contentTag }

func contentKey(id content.ID) []byte { return append([]byte{contentTag}, id[:]...) }
func slotKey(slot uint64) []byte      { return binary.BigEndian.AppendUint64([]byte{slotTag}, slot) }
func changeKey(n uint64) []byte       { return binary.BigEndian.AppendUint64([]byte{changeTag}, n) }
func deadKey(segment uint32) []byte   { return binary.BigEndian.AppendUint32([]byte{deadTag}, segment) }
func usageKey(bucket string) []byte   { return append([]byte{usageTag}, bucket...) }

// owedKey counts the bytes of holder that are needed only for as long as victim exists.
func owedKey(victim, holder uint32) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32([]byte{owedTag}, victim), holder)
}

// NoteKey names a value that is kept beside the files.
type NoteKey string

// ScrubNote holds the ScrubPosition.
const ScrubNote = NoteKey(scrubTag)

// NoteNamed returns the key of one of the hub's notes.
func NoteNamed(name string) NoteKey { return NoteKey(noteTag) + NoteKey(name) }

func notePlaceKey(key NoteKey) []byte { return append([]byte{notePlaceTag}, key...) }

func entryKey(path drivers.Path) []byte { return taggedPath(entryTag, path) }

func taggedPath(tag byte, path drivers.Path) []byte {
	b := append(make([]byte, 0, 2+len(path.Bucket)+len(path.Name)), tag)
	return append(append(append(b, path.Bucket...), '/'), path.Name...)
}

func pathOfKey(key []byte) drivers.Path { return ParsePath(string(key[1:])) }

// ParsePath undoes drivers.Path.String.
func ParsePath(path string) drivers.Path {
	bucket, name, _ := strings.Cut(path, "/")
	return drivers.Path{Bucket: bucket, Name: name}
}

func segmentOfKey(part []byte) uint32 { return binary.BigEndian.Uint32(part) }
