package linastore

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/zeebo/blake3"
)

// A compressed content is chunks: a kind, a little-endian length of two bytes, and the data.
const (
	plainChunk, gzipChunk = 0, 1
	chunkHeaderBytes      = 3
)

var errWrongHash = errors.New("its content is damaged: it does not have the size and the hash that LiNaStore recorded")

type chunkReader struct {
	stored *bufio.Reader
	chunk  io.Reader
}

func newChunkReader(stored io.Reader) *chunkReader {
	return &chunkReader{bufio.NewReader(stored), bytes.NewReader(nil)}
}

func (c *chunkReader) Read(p []byte) (int, error) {
	for {
		n, err := c.chunk.Read(p)
		if errors.Is(err, io.EOF) {
			if err = nil; n == 0 {
				err = c.nextChunk()
			}
		}
		if err != nil && !errors.Is(err, io.EOF) {
			// Wrapped, an early end could pass for an end.
			err = errors.New("its compressed content is damaged: " + err.Error())
		}
		if n > 0 || err != nil || len(p) == 0 {
			return n, err
		}
	}
}

func (c *chunkReader) nextChunk() error {
	var header [chunkHeaderBytes]byte
	_, err := io.ReadFull(c.stored, header[:])
	if err != nil {
		return err
	}
	switch data := io.LimitReader(c.stored, int64(binary.LittleEndian.Uint16(header[1:]))); header[0] {
	case plainChunk:
		c.chunk = data
	case gzipChunk:
		inflated, err := gzip.NewReader(data)
		if err != nil {
			return err
		}
		c.chunk = inflated
	default:
		return fmt.Errorf("a chunk has the unknown kind %d", header[0])
	}
	return nil
}

// checkedReader ends well only if the content is the one on record.
type checkedReader struct {
	io.Closer
	content io.Reader
	want    source
	hash    *blake3.Hasher
	read    int64
}

func (c *checkedReader) Read(p []byte) (int, error) {
	n, err := c.content.Read(p)
	_, _ = c.hash.Write(p[:n]) // never fails
	if c.read += int64(n); c.read > c.want.size {
		return 0, errWrongHash
	}
	if errors.Is(err, io.EOF) && (c.read < c.want.size || !strings.EqualFold(hex.EncodeToString(c.hash.Sum(nil)), c.want.hash)) {
		return 0, errWrongHash
	}
	return n, err
}
