package disk

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// newFileBody returns a reader of a part of an open content file, which it then owns.
func newFileBody(file vfs.File, c content, offset, length int64) (io.ReadCloser, error) {
	stat, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if want := c.storedSize + frameCount(c.size)*tableRowSize; stat.Size() != want {
		return nil, fmt.Errorf("%w: its file has %d bytes, not %d", errDamaged, stat.Size(), want)
	}
	if seeker, ok := file.(io.Seeker); ok && c.storedSize == c.size {
		_, err := seeker.Seek(offset, io.SeekStart)
		return &plainBody{Closer: file, part: io.LimitedReader{R: file, N: length}}, err
	}
	return &framedBody{file: file, content: c, next: offset, end: offset + length}, nil
}

// plainBody reads a content none of whose frames is compressed.
type plainBody struct {
	io.Closer
	part io.LimitedReader
}

func (b *plainBody) Read(p []byte) (int, error) {
	n, err := b.part.Read(p)
	if err != nil && b.part.N > 0 {
		err = readFailure(err)
	}
	return n, err
}

// WriteTo offers the file in the one shape that package net sends with sendfile.
func (b *plainBody) WriteTo(w io.Writer) (int64, error) {
	n, err := io.Copy(w, &b.part)
	if err == nil && b.part.N > 0 {
		err = readFailure(io.EOF)
	}
	return n, err
}

// framedBody reads a content frame by frame, checking each against its CRC.
type framedBody struct {
	file      vfs.File
	content   content
	next, end int64
	buffer    []byte
	unread    []byte
}

func (b *framedBody) Read(p []byte) (int, error) {
	if len(b.unread) == 0 {
		if b.next == b.end {
			return 0, io.EOF
		}
		plain, err := b.loadFrame(b.next / frameSize)
		if err != nil {
			return 0, readFailure(err)
		}
		plain = plain[b.next%frameSize:]
		b.unread = plain[:min(int64(len(plain)), b.end-b.next)]
		b.next += int64(len(b.unread))
	}
	n := copy(p, b.unread)
	b.unread = b.unread[n:]
	return n, nil
}

func (b *framedBody) Close() error { return b.file.Close() }

func (b *framedBody) loadFrame(index int64) ([]byte, error) {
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
	if start >= end || end-start > frameSize || end > uint64(b.content.storedSize) {
		return nil, fmt.Errorf("%w: frame %d has impossible bounds", errDamaged, index)
	}

	scratch := borrowFrame()
	defer frameBuffers.Put(scratch)
	stored := scratch[:end-start]
	if _, err := b.file.ReadAt(stored, int64(start)); err != nil {
		return nil, err
	}
	if crc32.Checksum(stored, castagnoli) != binary.BigEndian.Uint32(rows[tableRowSize+8:]) {
		return nil, fmt.Errorf("%w: frame %d fails its checksum", errDamaged, index)
	}
	var err error
	b.buffer, err = unpack(b.buffer[:0], stored, int(min(frameSize, b.content.size-index*frameSize)))
	return b.buffer, err
}

// readFailure keeps a file that ends too soon from passing for a complete body.
func readFailure(err error) error {
	if err == io.EOF { //nolint:errorlint // Readers return EOF itself.
		err = fmt.Errorf("%w: its file ends too soon", errDamaged)
	}
	return unavailable(err)
}
