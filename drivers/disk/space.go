package disk

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"syscall"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
)

const (
	// The ballast is real disk space, held so that the index has some even after another program
	// has filled the disk. It is given up a file at a time.
	ballastFiles     = 4
	ballastFileBytes = 8 << 20

	// The free space is read again after this many admitted bytes or this long.
	maxAllowance = 1 << 20
	maxSpaceAge  = 100 * time.Millisecond

	// bytesPerName is about what a file's records take in the index.
	bytesPerName = 256
)

// space keeps writes from taking the room that the index needs.
type space struct {
	folder folder
	log    *slog.Logger
	// reserve is the free space that writes leave.
	reserve int64
	// ballastSize is that of one file, or 0 for no ballast.
	ballastSize int64

	mu         sync.Mutex
	ballast    int
	allowance  int64
	measuredAt time.Time
	full       bool
}

func newSpace(f folder, opts Options, log *slog.Logger) *space {
	s := &space{folder: f, log: log}
	// A file system that cannot tell its size gets no reserve.
	if disk, err := f.fs.GetDiskUsage(f.root); err == nil && disk.TotalBytes > 0 {
		total := int64(disk.TotalBytes)
		s.reserve = min(opts.ReserveBytes, total/4)
		s.ballastSize = min(ballastFileBytes, s.reserve/ballastFiles)
	}
	for s.ballast < ballastFiles {
		if _, err := f.fs.Stat(s.ballastFile(s.ballast)); err != nil {
			break
		}
		// A copy of the folder has the files without their space.
		if s.ballastSize > 0 {
			s.layBallast()
		}
		s.ballast++
	}
	return s
}

func (s *space) ballastFile(n int) string { return s.folder.path(fmt.Sprint(ballastPrefix, n)) }

// admit counts bytes that are about to be written, or fails with ErrFull.
func (s *space) admit(bytes int64) error {
	if s.reserve == 0 {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if bytes > s.allowance || time.Since(s.measuredAt) > maxSpaceAge {
		spare, err := s.spare()
		if err != nil {
			return unavailable(err)
		}
		s.allowance, s.measuredAt = min(spare, max(bytes, maxAllowance)), time.Now()
		s.noteFull(spare < frameSize)
	}
	if bytes > s.allowance {
		return drivers.ErrFull
	}
	s.allowance -= bytes
	return nil
}

// spare returns the free bytes above the reserve. The ballast has first call on them.
func (s *space) spare() (int64, error) {
	disk, err := s.folder.fs.GetDiskUsage(s.folder.root)
	if err != nil {
		return 0, err
	}
	spare := int64(disk.AvailBytes) - s.reserve
	for ; s.ballast < ballastFiles; s.ballast++ {
		if spare -= s.ballastSize; spare < 0 || !s.layBallast() {
			return 0, nil
		}
	}
	return spare, nil
}

func (s *space) layBallast() bool {
	name := s.ballastFile(s.ballast)
	file, err := s.folder.fs.OpenReadWrite(name, vfs.WriteCategoryUnspecified)
	if err == nil {
		err = errors.Join(file.Preallocate(0, s.ballastSize), file.Close())
	}
	// Where space cannot be set aside at all, the reserve has to do.
	return !isNoSpace(err)
}

func (s *space) noteFull(full bool) {
	switch {
	case full && !s.full:
		s.log.Error("the disk is full: writes are refused until there is room", "reserve", s.reserve)
	case !full && s.full:
		s.log.Warn("the disk has room again")
	}
	s.full = full
}

func (s *space) isFull() bool { return errors.Is(s.admit(frameSize), drivers.ErrFull) }

// dropBallast frees some room, and reports whether there was any to free.
func (s *space) dropBallast() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.allowance = 0
	if s.ballast == 0 {
		return false
	}
	s.ballast--
	err := s.folder.fs.Remove(s.ballastFile(s.ballast))
	return err == nil || isMissing(err)
}

// writeFailure is unavailable for the failures of an upload, which has changed nothing.
func writeFailure(err error) error {
	if isNoSpace(err) {
		return drivers.ErrFull
	}
	return unavailable(err)
}

func isNoSpace(err error) bool { return vfs.IsNoSpaceError(err) || errors.Is(err, syscall.EDQUOT) }
