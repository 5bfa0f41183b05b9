package backup

import (
	"bytes"
	"math/bits"
	"sync"

	"github.com/restic/chunker"
)

type buffer = [maxBlockBytes + sealBytes]byte

// buffers are reused, since clearing and mapping fresh ones costs as much as sealing them.
var buffers = sync.Pool{New: func() any { return new(buffer) }}

func newBuffer() []byte { return buffers.Get().(*buffer)[:0] }

func recycle(b []byte) { buffers.Put((*buffer)(b[:len(buffer{})])) }

// cutter cuts what is written to it into blocks, where the content says. Blocks have a quarter of
// the limit at least, and half of it on average.
type cutter struct {
	polynomial chunker.Pol
	limit      int
	// emit is given the block, in a buffer that it may recycle.
	emit func(block []byte) error

	finder *chunker.Chunker
	uncut  bytes.Buffer
}

func (c *cutter) Write(p []byte) (int, error) {
	c.uncut.Write(p)
	return len(p), c.cutDownTo(c.limit)
}

// flush ends the stream. The cutter can then take another.
func (c *cutter) flush() error { return c.cutDownTo(0) }

func (c *cutter) cutDownTo(left int) error {
	for least := uint(c.limit / 4); c.uncut.Len() > left; {
		if c.finder == nil {
			c.finder = chunker.New(nil, c.polynomial)
		}
		c.finder.ResetWithBoundaries(bytes.NewReader(c.uncut.Bytes()), c.polynomial, least, uint(c.limit))
		c.finder.SetAverageBits(bits.Len(least) - 1)
		block, err := c.finder.Next(newBuffer())
		if err != nil {
			return err
		}
		c.uncut.Next(len(block.Data))
		if err := c.emit(block.Data); err != nil {
			return err
		}
	}
	return nil
}
