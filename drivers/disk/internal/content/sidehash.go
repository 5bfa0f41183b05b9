package content

import (
	"crypto/sha256"
	"hash"
	"runtime"
	"sync"
)

// sideBytes is hashed in one go: enough that waking another thread for it costs little.
const sideBytes = 8 * FrameSize

var (
	// sideTurns bounds the memory of sideHashes. With every core busy, more would gain nothing.
	sideTurns   = make(chan struct{}, max(runtime.NumCPU()/2, 1))
	sideBuffers = sync.Pool{New: func() any { return new([2][sideBytes]byte) }}
)

// sideHash is the SHA-256 of an upload. A long one is hashed on another core, if one has a turn
// free, while the next bytes are received and written.
type sideHash struct {
	hash hash.Hash
	size int64
	// One of the buffers is being filled, while the other is being hashed.
	buffers        *[2][sideBytes]byte
	filling, spare []byte
	busy           sync.WaitGroup
}

// add takes at most a frame, and does not keep it.
func (h *sideHash) add(plain []byte) {
	if h.size += int64(len(plain)); h.buffers == nil && h.size > sideBytes {
		select {
		case sideTurns <- struct{}{}:
			h.buffers = sideBuffers.Get().(*[2][sideBytes]byte)
			h.filling, h.spare = h.buffers[0][:0], h.buffers[1][:0]
		default:
		}
	}
	if h.buffers == nil {
		h.hash.Write(plain)
	} else if h.filling = append(h.filling, plain...); len(h.filling) > sideBytes-FrameSize {
		full := h.filling
		h.busy.Wait()
		h.busy.Go(func() { h.hash.Write(full) })
		h.filling, h.spare = h.spare[:0], full
	}
}

// sum must be called, once, to give the turn back.
func (h *sideHash) sum() [sha256.Size]byte {
	if h.busy.Wait(); h.buffers != nil {
		h.hash.Write(h.filling)
		sideBuffers.Put(h.buffers)
		<-sideTurns
	}
	return [sha256.Size]byte(h.hash.Sum(nil))
}
