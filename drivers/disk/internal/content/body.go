package content

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/vault"
)

// pieceSize is how much of a file is checked before it goes to sendfile.
const pieceSize = 16 * FrameSize

// Body reads a part of a content file. It hands out no byte of a frame that fails its CRC
// or its seal.
type Body struct {
	// OnFailure, if set, is told why a frame cannot be read.
	OnFailure func(error)

	file      vfs.File
	content   Copy
	seal      *vault.FileSeal
	next, end int64
	// ready is where the piece that was checked last ends.
	ready int64
	// unread is what is left of the frame in buffer, which is borrowed until that is read.
	buffer *storedFrame
	unread []byte
}

// Open opens length bytes of a large content, from offset on.
func (f *Files) Open(c Copy, offset, length int64) (*Body, error) {
	body, trailer, err := f.open(c)
	if err != nil {
		return nil, err
	}
	if !body.seal.Vouches(trailer, c.ID, c.Size) {
		fault.CloseQuietly(body)
		return nil, fault.Unavailable(vault.ErrBrokenSeal)
	}
	body.next, body.end = offset, offset+length
	return body, nil
}

func (f *Files) open(c Copy) (body *Body, trailer []byte, err error) {
	file, err := f.folder.FS.Open(f.Path(c.File))
	if fault.IsMissing(err) {
		return nil, nil, fault.ErrContentGone
	}
	if err != nil {
		return nil, nil, fault.Unavailable(err)
	}
	stat, err := file.Stat()
	if want := c.StoredSize + frameCount(c.Size)*tableRowSize + f.vault.TrailerSize(); err == nil && stat.Size() != want {
		err = fmt.Errorf("%w: its file has %d bytes, not %d", fault.ErrContent, stat.Size(), want)
	}
	body = &Body{file: file, content: c}
	if err == nil {
		body.seal, trailer, err = f.vault.ReadFileSeal(file, stat.Size())
	}
	if err != nil {
		fault.CloseQuietly(file)
		return nil, nil, readFailure(err)
	}
	return body, trailer, nil
}

// Close implements io.Closer.
func (b *Body) Close() error { return b.file.Close() }

// asIs returns the file if the kernel can send it as it is stored.
func (b *Body) asIs() (io.ReadSeeker, bool) {
	file, seekable := b.file.(io.ReadSeeker)
	return file, seekable && b.seal == nil && b.content.StoredSize == b.content.Size
}

// CheckStart finds damage in the first bytes while it can still be answered with a status.
func (b *Body) CheckStart() error {
	if _, ok := b.asIs(); ok {
		return b.checkPiece()
	}
	return b.fill()
}

// Read implements io.Reader.
func (b *Body) Read(p []byte) (int, error) {
	if len(b.unread) == 0 {
		if b.next == b.end {
			return 0, io.EOF
		}
		if err := b.fill(); err != nil {
			return 0, err
		}
	}
	n := copy(p, b.unread)
	b.consume(n)
	return n, nil
}

func (b *Body) consume(n int) {
	if b.unread = b.unread[n:]; len(b.unread) == 0 {
		scratchBuffers.Put(b.buffer)
		b.buffer, b.unread = nil, nil
	}
}

// WriteTo uses sendfile where w and the file allow it.
func (b *Body) WriteTo(w io.Writer) (total int64, err error) {
	file, asIs := b.asIs()
	for err == nil && (len(b.unread) > 0 || b.next < b.end) {
		switch {
		case len(b.unread) > 0:
			var n int
			n, err = w.Write(b.unread)
			b.consume(n)
			total += int64(n)
		case !asIs:
			err = b.fill()
		case b.ready <= b.next:
			err = b.checkPiece()
		default:
			var n int64
			n, err = sendPart(w, file, b.next, b.ready-b.next)
			b.next, total = b.next+n, total+n
		}
	}
	return total, err
}

// sendPart offers the file in the one shape that package net sends with sendfile.
func sendPart(w io.Writer, file io.ReadSeeker, offset, length int64) (int64, error) {
	if _, err := file.Seek(offset, io.SeekStart); err != nil {
		return 0, fault.Unavailable(err)
	}
	n, err := io.Copy(w, &io.LimitedReader{R: file, N: length})
	if err == nil && n < length {
		err = readFailure(io.EOF)
	}
	return n, err
}

// checkPiece checks the frames from next to the end of its piece.
func (b *Body) checkPiece() error {
	scratch := borrowScratch()
	defer scratchBuffers.Put(scratch)
	end := min(b.end, (b.next/pieceSize+1)*pieceSize)
	for index := b.next / FrameSize; index < frameCount(end); index++ {
		if _, err := b.loadFrame(index, scratch); err != nil {
			return b.fail(err)
		}
	}
	b.ready = end
	return nil
}

// fill makes the rest of the next frame unread.
func (b *Body) fill() error {
	index := b.next / FrameSize
	b.buffer = borrowScratch()
	plain, err := b.loadFrame(index, b.buffer)
	if size := int(min(FrameSize, b.content.Size-index*FrameSize)); err == nil && len(plain) != size {
		defer scratchBuffers.Put(b.buffer)
		b.buffer = borrowScratch()
		plain, err = unpack(b.buffer[:0], plain, size)
	}
	if err != nil {
		return b.fail(err)
	}
	plain = plain[b.next%FrameSize:]
	b.unread = plain[:min(int64(len(plain)), b.end-b.next)]
	b.next += int64(len(b.unread))
	return nil
}

// loadFrame returns a frame's packed bytes, in scratch, if they are sound.
func (b *Body) loadFrame(index int64, scratch *storedFrame) ([]byte, error) {
	// A frame starts where the row before its own says that the previous one ends.
	var rows [2 * tableRowSize]byte
	wanted, at := rows[:], b.content.StoredSize+(index-1)*tableRowSize
	if index == 0 {
		wanted, at = rows[tableRowSize:], b.content.StoredSize
	}
	if _, err := b.file.ReadAt(wanted, at); err != nil {
		return nil, err
	}
	start, end := binary.BigEndian.Uint64(rows[:]), binary.BigEndian.Uint64(rows[tableRowSize:])
	if start >= end || end-start > FrameSize+b.seal.Overhead() || end > uint64(b.content.StoredSize) {
		return nil, fmt.Errorf("%w: frame %d has impossible bounds", fault.ErrContent, index)
	}
	stored := scratch[:end-start]
	if _, err := b.file.ReadAt(stored, int64(start)); err != nil {
		return nil, err
	}
	if crc32.Checksum(stored, castagnoli) != binary.BigEndian.Uint32(rows[tableRowSize+8:]) {
		return nil, fmt.Errorf("%w: frame %d fails its checksum", fault.ErrContent, index)
	}
	return b.seal.Open(index, stored)
}

func (b *Body) fail(err error) error {
	if err = readFailure(err); b.OnFailure != nil {
		b.OnFailure(err)
	}
	return err
}

// readFailure keeps a file that ends too soon from passing for a complete body.
func readFailure(err error) error {
	if err == io.EOF { //nolint:errorlint // Readers return EOF itself.
		err = fmt.Errorf("%w: its file ends too soon", fault.ErrContent)
	}
	return fault.Unavailable(err)
}
