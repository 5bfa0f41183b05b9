package content

import (
	"fmt"
	"hash/crc32"
	"runtime"
	"sync"

	"github.com/klauspost/compress"
	"github.com/klauspost/compress/zstd"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/vault"
)

const (
	// FrameSize is the unit of compression. A content shorter than one frame is small, and lives in the journal.
	FrameSize = 64 << 10
	// tableRowSize is the size of a frame's row in a content file's table: its end and its CRC.
	tableRowSize = 8 + 4
	// minCompressed is the shortest frame whose saving could outweigh zstd's own header.
	minCompressed = 128
	// maxSkippedFrames bounds how long compression stays off after frames that did not shrink.
	maxSkippedFrames = 32
	// minEstimate tells a small content that may shrink from noise, at a tenth of the cost of trying.
	minEstimate = 0.1
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)

	frameBuffers   = sync.Pool{New: func() any { return new([FrameSize]byte) }}
	scratchBuffers = sync.Pool{New: func() any { return new(storedFrame) }}

	quickEncoder    = lazyEncoder(zstd.SpeedFastest)
	thoroughEncoder = lazyEncoder(zstd.SpeedBetterCompression)

	decoder = sync.OnceValue(func() *zstd.Decoder {
		return fault.Must(zstd.NewReader(nil, zstd.WithDecoderConcurrency(runtime.GOMAXPROCS(0)),
			zstd.WithDecoderMaxMemory(FrameSize)))
	})
)

func lazyEncoder(level zstd.EncoderLevel) func() *zstd.Encoder {
	return sync.OnceValue(func() *zstd.Encoder {
		// Without entropy coding of literals, hex ciphertext would not shrink at all.
		return fault.Must(zstd.NewWriter(nil, zstd.WithEncoderLevel(level),
			zstd.WithAllLitEntropyCompression(true), zstd.WithEncoderCRC(false), zstd.WithWindowSize(FrameSize)))
	})
}

func borrowFrame() *[FrameSize]byte { return frameBuffers.Get().(*[FrameSize]byte) }

// storedFrame has room for a frame as it is on disk.
type storedFrame [FrameSize + vault.TagSize]byte

func borrowScratch() *storedFrame { return scratchBuffers.Get().(*storedFrame) }

// packer compresses the frames of one content. Unless it is thorough, it wants a saving of an
// eighth, and stops trying for a while after frames that do not shrink.
type packer struct {
	thorough      bool
	skip, backoff int
}

// pack returns the frame compressed and shorter, in scratch, or plain itself. The packed length
// alone therefore tells which.
func (p *packer) pack(plain []byte, scratch *storedFrame) []byte {
	encoder, saving := quickEncoder, len(plain)/8
	switch {
	case len(plain) < minCompressed:
		return plain
	case p.thorough:
		encoder, saving = thoroughEncoder, 1
	case p.skip > 0:
		p.skip--
		return plain
	case len(plain) < FrameSize && compress.Estimate(plain) < minEstimate:
		return plain
	}
	if packed := encoder().EncodeAll(plain, scratch[:0]); len(packed) <= len(plain)-saving {
		p.backoff = 0
		return packed
	}
	p.skip, p.backoff = p.backoff, min(2*p.backoff+1, maxSkippedFrames)
	return plain
}

// unpack appends to dst the size plain bytes of a packed frame.
func unpack(dst, packed []byte, size int) ([]byte, error) {
	if len(packed) == size {
		return append(dst, packed...), nil
	}
	plain, err := decoder().DecodeAll(packed, dst)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", fault.ErrContent, err)
	}
	if len(plain)-len(dst) != size {
		return nil, fmt.Errorf("%w: a frame has the wrong length", fault.ErrContent)
	}
	return plain, nil
}

func frameCount(size int64) int64 { return (size + FrameSize - 1) / FrameSize }
