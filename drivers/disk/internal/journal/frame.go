package journal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
)

// A record is a header, a body and a head. Its witness is the same less the body. The header holds,
// big-endian, at these offsets:
const (
	markerAt   = 0  // the segment's marker
	offsetAt   = 8  // where the record is in the segment
	bodySizeAt = 12 // the body's length
	bodySumAt  = 16 // and its CRC-32C
	headSizeAt = 20 // the head's length, plus startsGroup
	sumAt      = 24 // the CRC-32C of all that, and of the head
	// HeaderSize is what a record takes beside its head and body.
	HeaderSize = 28

	// startsGroup marks a record that was written only after all earlier ones were synced.
	startsGroup = 1 << 31
)

const (
	// MaxHeadBytes and maxBodyBytes bound a record.
	MaxHeadBytes   = 8 << 20
	maxBodyBytes   = 1 << 20
	sealRoom       = 64
	usualHeadBytes = 512

	readAhead  = 256 << 10
	sectorSize = 4096
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Sum is the checksum of a body.
func Sum(body []byte) uint32 { return crc32.Checksum(body, castagnoli) }

func sumOf(header, head []byte) uint32 { return crc32.Update(Sum(header[:sumAt]), castagnoli, head) }

// frame is a sound header and its stored head. Its bytes are valid until its reader is used again.
type frame struct{ header, head []byte }

func (f frame) field(at int) uint32 { return binary.BigEndian.Uint32(f.header[at:]) }
func (f frame) offset() uint32      { return f.field(offsetAt) }
func (f frame) headSize() uint32    { return f.field(headSizeAt) &^ startsGroup }
func (f frame) startsGroup() bool   { return f.field(headSizeAt)&startsGroup != 0 }

// end is where the next record of the segment starts.
func (f frame) end() uint32 { return f.offset() + HeaderSize + f.field(bodySizeAt) + f.headSize() }

// frameReader finds the sound frames of a segment or of its witness. Users cannot know the marker,
// so after damage no bytes of theirs can pass for a record.
type frameReader struct {
	file      io.ReaderAt
	size      int64
	marker    [offsetAt]byte
	isWitness bool
	missing   bool

	// next is where the search goes on.
	next int64
	// body is that of the last frame, unchecked.
	body []byte
	// err is a failure that says nothing about the bytes.
	err error

	window      []byte
	windowStart int64
}

// read returns n bytes, or nil if the file lacks them or a sector among them is bad.
func (r *frameReader) read(offset, n int64) []byte {
	if offset+n > r.size {
		return nil
	}
	if offset < r.windowStart || offset+n > r.windowStart+int64(len(r.window)) {
		// What lies ahead may be the bad part.
		if !r.load(offset, min(max(n, readAhead), r.size-offset)) && !r.load(offset, n) {
			return nil
		}
	}
	return r.window[offset-r.windowStart:][:n]
}

func (r *frameReader) load(offset, n int64) bool {
	if int64(cap(r.window)) < n {
		r.window = make([]byte, n)
	}
	r.window, r.windowStart = r.window[:n], offset
	got, err := r.file.ReadAt(r.window, offset)
	if int64(got) == n {
		return true
	}
	if r.window = r.window[:0]; !errors.Is(err, io.EOF) && !fault.IsDamage(err) {
		r.err = err
	}
	return false
}

// scan returns the next sound frame.
func (r *frameReader) scan() (frame, bool) {
	for r.err == nil && r.next+HeaderSize <= r.size {
		if f, length := r.frameAt(r.next); length > 0 {
			r.next += length
			return f, true
		}
		r.next = r.findMarker(r.next + 1)
	}
	return frame{}, false
}

func (r *frameReader) frameAt(offset int64) (f frame, length int64) {
	if f.header = r.read(offset, HeaderSize); f.header == nil || !bytes.HasPrefix(f.header, r.marker[:]) {
		return f, 0
	}
	bodySize, headSize := int64(f.field(bodySizeAt)), int64(f.headSize())
	// A segment that is stored as a file in the next one holds true markers, but at other offsets.
	if bodySize > maxBodyBytes || headSize > MaxHeadBytes+sealRoom || f.end() < f.offset() || (!r.isWitness && int64(f.offset()) != offset) {
		return f, 0
	}
	if r.isWitness {
		bodySize = 0
	}
	whole := r.read(offset, HeaderSize+bodySize+headSize)
	if whole == nil {
		return f, 0
	}
	f.header, r.body, f.head = whole[:HeaderSize], whole[HeaderSize:][:bodySize], whole[HeaderSize+bodySize:]
	if sumOf(f.header, f.head) != f.field(sumAt) {
		return f, 0
	}
	return f, int64(len(whole))
}

func (r *frameReader) findMarker(from int64) int64 {
	for r.err == nil && from+HeaderSize <= r.size {
		end := min((from/sectorSize+1)*sectorSize, r.size)
		part := r.read(from, min(end+int64(len(r.marker))-1, r.size)-from)
		if at := bytes.Index(part, r.marker[:]); at >= 0 {
			return from + int64(at)
		}
		from = end
	}
	return r.size
}

func (r *frameReader) bodyIsSound(f frame) bool { return Sum(r.body) == f.field(bodySumAt) }
