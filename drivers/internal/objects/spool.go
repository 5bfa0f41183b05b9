package objects

import (
	"bufio"
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/stowhub/stowhub/internal/base/keystream"
)

const (
	// A spool has the first chunk of memory for free, and takes the others from a budget.
	chunkBytes      = 64 << 10
	maxMemoryChunks = 128
	budgetChunks    = 1024
)

type chunk = [chunkBytes]byte

// partMemory is the memory that all uploads share.
type partMemory struct {
	budget *semaphore.Weighted
	chunks sync.Pool
}

func newPartMemory() *partMemory {
	return &partMemory{semaphore.NewWeighted(budgetChunks), sync.Pool{New: func() any { return new(chunk) }}}
}

// spool holds one part of an upload, so that it can be measured, hashed and sent again. What the
// budget cannot spare goes to a temporary file, so slow uploads keep nobody waiting.
type spool struct {
	memory *partMemory

	// mu is there because net/http may still read a request's body after its reply.
	mu     sync.RWMutex
	chunks []*chunk
	file   *keystream.TempFile
	size   int64
	md5    []byte
}

// fill reads up to limit bytes, and reports whether body has more. Call release even if it fails.
func (s *spool) fill(ctx context.Context, body *bufio.Reader, limit int64) (more bool, err error) {
	hash := md5.New()
	var scratch *chunk
	for s.size < limit {
		if _, err = body.Peek(1); err != nil {
			break
		}
		buffer := scratch
		if scratch == nil {
			buffer = s.memory.chunks.Get().(*chunk)
			if len(s.chunks) == 0 || (len(s.chunks) < maxMemoryChunks && s.memory.budget.TryAcquire(1)) {
				s.chunks = append(s.chunks, buffer)
			} else {
				scratch = buffer
			}
		}
		var n int
		n, err = readChunk(ctx, body, buffer[:min(chunkBytes, limit-s.size)])
		hash.Write(buffer[:n])
		s.size += int64(n)
		if scratch != nil {
			if err := s.overflow(scratch[:n]); err != nil {
				return false, unavailable(fmt.Errorf("cannot spool an upload: %w", err))
			}
		}
		if err != nil {
			break
		}
	}
	if err == nil {
		_, err = body.Peek(1)
	}
	if err != nil && err != io.EOF { //nolint:errorlint // Readers return EOF itself.
		return false, fmt.Errorf("reading the body: %w", err)
	}
	s.md5 = hash.Sum(nil)
	return err == nil, ctx.Err()
}

// readChunk is io.ReadFull, but that it tells the end of body from a broken HTTP body.
func readChunk(ctx context.Context, body io.Reader, buffer []byte) (filled int, err error) {
	for filled < len(buffer) && err == nil {
		var n int
		if err = ctx.Err(); err == nil {
			n, err = body.Read(buffer[filled:])
		}
		filled += n
	}
	return filled, err
}

func (s *spool) overflow(data []byte) (err error) {
	if s.file == nil {
		if s.file, err = keystream.CreateTemp(); err != nil {
			return err
		}
	}
	_, err = s.file.Write(data)
	return err
}

// part returns a new reader of what the spool holds.
func (s *spool) part() Part { return Part{io.NewSectionReader(s, 0, s.size), s.md5} }

var errReleased = errors.New("the upload has ended")

func (s *spool) ReadAt(p []byte, offset int64) (n int, err error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	inMemory := int64(len(s.chunks)) * chunkBytes
	for ; n < len(p) && offset < inMemory; offset = (offset/chunkBytes + 1) * chunkBytes {
		n += copy(p[n:], s.chunks[offset/chunkBytes][offset%chunkBytes:])
	}
	if n == len(p) {
		return n, nil
	}
	if s.file == nil {
		return n, errReleased
	}
	more, err := s.file.ReadAt(p[n:], offset-inMemory)
	return n + more, err
}

func (s *spool) release() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.memory.budget.Release(int64(max(len(s.chunks)-1, 0)))
	for _, buffer := range s.chunks {
		s.memory.chunks.Put(buffer)
	}
	if s.file != nil {
		s.file.Discard()
	}
	s.chunks, s.file = nil, nil
}
