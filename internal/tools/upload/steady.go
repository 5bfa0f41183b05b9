package upload

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"sync"
	"time"

	"github.com/stowhub/stowhub/internal/tools/localtree"
)

// settleTime is how long after a file's last change its times may miss another: they are coarse, a
// long write sets them only as it starts, and a mapped page only once between flushes.
const settleTime = time.Minute

var (
	errChanged   = errors.New("the file changed while it was read")
	errFalseSize = errors.New("the file does not have the size that its file system gives: pipe it to 'stowhub put - NAME'")
	castagnoli   = crc32.MakeTable(crc32.Castagnoli)
)

// steadyFile reads one version of a file. It holds back the last bytes of one that has changed, so
// that the hub sees a broken upload and keeps what it had.
type steadyFile struct {
	file   *os.File
	opened fs.FileInfo
	// A fresh file is read twice, and firstSum must be the sum of what is sent.
	fresh    bool
	firstSum uint32

	mu     sync.Mutex
	summed int64
	sum    uint32
	fault  error
}

func newSteadyFile(ctx context.Context, file *os.File, opened fs.FileInfo, limit int64) (*steadyFile, error) {
	s := &steadyFile{file: file, opened: opened}
	if opened.Size() == 0 {
		if n, _ := file.ReadAt(make([]byte, 1), 0); n > 0 {
			return nil, s.wrongSize()
		}
		return s, nil
	}
	// The hub's limit refuses a larger file unread.
	if s.fresh = time.Since(localtree.ChangeTime(opened)) < settleTime && opened.Size() <= limit; !s.fresh {
		return s, nil
	}
	const step = 16 << 20
	sum, content := crc32.New(castagnoli), io.NewSectionReader(file, 0, opened.Size())
	for ctx.Err() == nil {
		if _, err := io.CopyN(sum, content, step); errors.Is(err, io.EOF) {
			s.firstSum = sum.Sum32()
			return s, nil
		} else if err != nil {
			return nil, err
		}
	}
	return nil, ctx.Err()
}

// ReadAt must be asked for no more than the size that the file was opened with.
func (s *steadyFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := s.file.ReadAt(p, offset)
	end := offset + int64(n)
	s.mu.Lock()
	defer s.mu.Unlock()
	if offset == 0 {
		s.summed, s.sum = 0, 0
	}
	// The reads of an attempt that was given up may still come between those of the next.
	if s.fresh && offset <= s.summed && s.summed < end {
		s.sum, s.summed = crc32.Update(s.sum, castagnoli, p[s.summed-offset:n]), end
	}
	switch {
	case s.fault != nil:
	case errors.Is(err, io.EOF) && end < s.opened.Size():
		s.fault = s.wrongSize()
	case err != nil && !errors.Is(err, io.EOF):
		s.fault = err
	case end < s.opened.Size():
	case s.fresh && s.summed == end && s.sum != s.firstSum:
		s.fault = errChanged
	default:
		s.fault = checkUnchanged(s.file, s.opened)
	}
	if s.fault != nil {
		return 0, s.fault
	}
	return n, err
}

// blame returns the file's own fault, if it had one, in place of what the upload made of it.
func (s *steadyFile) blame(err error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil && s.fault != nil {
		return s.fault
	}
	return err
}

func (s *steadyFile) wrongSize() error {
	if err := checkUnchanged(s.file, s.opened); err != nil {
		return err
	}
	return errFalseSize
}

func checkUnchanged(file *os.File, opened fs.FileInfo) error {
	now, err := file.Stat()
	if err == nil && !localtree.Unchanged(opened, now) {
		return errChanged
	}
	return err
}

func keptChanging(local string) error {
	return fmt.Errorf("not stored: %s changed each of the %d times that it was read; stop what writes it, or store a copy", local, maxReads)
}
