package disk

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// pieceSize is how much of a file is checked before it goes to sendfile.
const pieceSize = 16 * frameSize

// fileBody reads a part of a content file. It hands out no byte of a frame that fails its CRC
// or its seal.
type fileBody struct {
	file      vfs.File
	content   content
	seal      *fileSeal
	next, end int64
	// ready is where the piece that was checked last ends.
	ready int64
	// unread is what is left of the frame in buffer, which is borrowed until that is read.
	buffer *storedFrame
	unread []byte
}

func (d *Driver) openBody(id contentID, c content, offset, length int64) (*fileBody, error) {
	file, err := d.folder.fs.Open(d.folder.contentFile(id, c.copyID))
	if isMissing(err) {
		return nil, errContentGone
	}
	if err != nil {
		return nil, unavailable(err)
	}
	stat, err := file.Stat()
	if want := c.storedSize + d.vault.tailSize(c.size); err == nil && stat.Size() != want {
		err = fmt.Errorf("%w: its file has %d bytes, not %d", errDamaged, stat.Size(), want)
	}
	body := &fileBody{file: file, content: c, next: offset, end: offset + length}
	if err == nil {
		body.seal, err = d.vault.readFileSeal(file, stat.Size(), id, c.size)
	}
	if err != nil {
		closeQuietly(file)
		return nil, readFailure(err)
	}
	return body, nil
}

func (b *fileBody) Close() error { return b.file.Close() }

// asIs returns the file if the kernel can send it as it is stored.
func (b *fileBody) asIs() (io.ReadSeeker, bool) {
	file, seekable := b.file.(io.ReadSeeker)
	return file, seekable && b.seal == nil && b.content.storedSize == b.content.size
}

func (b *fileBody) checkStart() error {
	if _, ok := b.asIs(); ok {
		return b.checkPiece()
	}
	return b.fill()
}

func (b *fileBody) Read(p []byte) (int, error) {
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

func (b *fileBody) consume(n int) {
	if b.unread = b.unread[n:]; len(b.unread) == 0 {
		scratchBuffers.Put(b.buffer)
		b.buffer, b.unread = nil, nil
	}
}

// WriteTo uses sendfile where w and the file allow it.
func (b *fileBody) WriteTo(w io.Writer) (total int64, err error) {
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
		return 0, unavailable(err)
	}
	n, err := io.Copy(w, &io.LimitedReader{R: file, N: length})
	if err == nil && n < length {
		err = readFailure(io.EOF)
	}
	return n, err
}

// checkPiece checks the frames from next to the end of its piece.
func (b *fileBody) checkPiece() error {
	scratch := borrowScratch()
	defer scratchBuffers.Put(scratch)
	end := min(b.end, (b.next/pieceSize+1)*pieceSize)
	for index := b.next / frameSize; index < frameCount(end); index++ {
		if _, err := b.loadFrame(index, scratch); err != nil {
			return readFailure(err)
		}
	}
	b.ready = end
	return nil
}

// fill makes the rest of the next frame unread.
func (b *fileBody) fill() error {
	index := b.next / frameSize
	b.buffer = borrowScratch()
	plain, err := b.loadFrame(index, b.buffer)
	if size := int(min(frameSize, b.content.size-index*frameSize)); err == nil && len(plain) != size {
		defer scratchBuffers.Put(b.buffer)
		b.buffer = borrowScratch()
		plain, err = unpack(b.buffer[:0], plain, size)
	}
	if err != nil {
		return readFailure(err)
	}
	plain = plain[b.next%frameSize:]
	b.unread = plain[:min(int64(len(plain)), b.end-b.next)]
	b.next += int64(len(b.unread))
	return nil
}

// loadFrame returns a frame's packed bytes, in scratch, if they are sound.
func (b *fileBody) loadFrame(index int64, scratch *storedFrame) ([]byte, error) {
	// A frame starts where the row before its own says that the previous one ends.
	var rows [2 * tableRowSize]byte
	wanted, at := rows[:], b.content.storedSize+(index-1)*tableRowSize
	if index == 0 {
		wanted, at = rows[tableRowSize:], b.content.storedSize
	}
	if _, err := b.file.ReadAt(wanted, at); err != nil {
		return nil, err
	}
	start, end := binary.BigEndian.Uint64(rows[:]), binary.BigEndian.Uint64(rows[tableRowSize:])
	if start >= end || end-start > frameSize+b.seal.overhead() || end > uint64(b.content.storedSize) {
		return nil, fmt.Errorf("%w: frame %d has impossible bounds", errDamaged, index)
	}
	stored := scratch[:end-start]
	if _, err := b.file.ReadAt(stored, int64(start)); err != nil {
		return nil, err
	}
	if crc32.Checksum(stored, castagnoli) != binary.BigEndian.Uint32(rows[tableRowSize+8:]) {
		return nil, fmt.Errorf("%w: frame %d fails its checksum", errDamaged, index)
	}
	return b.seal.open(index, stored)
}

// readFailure keeps a file that ends too soon from passing for a complete body.
func readFailure(err error) error {
	if err == io.EOF { //nolint:errorlint // Readers return EOF itself.
		err = fmt.Errorf("%w: its file ends too soon", errDamaged)
	}
	return unavailable(err)
}
