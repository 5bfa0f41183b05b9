package folder

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
)

const (
	// The ballast is real disk space, held so that the journal and the index have some even after another program
	// has filled the disk. It is given up a file at a time.
	ballastFiles     = 4
	ballastFileBytes = 8 << 20

	// The free space is read again after this many admitted bytes or this long.
	maxAllowance = 1 << 20
	maxSpaceAge  = 100 * time.Millisecond

	// minSpare is the least room in which the disk does not count as full.
	minSpare = 64 << 10
)

// RetryPause lies between two tries of a write that found no room.
const RetryPause = 200 * time.Millisecond

// Space keeps writes from taking the room that deletes and the index need.
type Space struct {
	folder Folder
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

	// waiting counts the writes that are held up for want of room.
	waiting atomic.Int32
	// Patient is off while the store opens and closes, when nobody should wait for room.
	Patient atomic.Bool
}

// NewSpace returns the space of a folder whose writes are to leave reserve bytes free.
func NewSpace(f Folder, reserve int64, log *slog.Logger) *Space {
	s := &Space{folder: f, log: log}
	// A file system that cannot tell its size gets no reserve.
	if disk, err := f.FS.GetDiskUsage(f.Root); err == nil && disk.TotalBytes > 0 {
		total := int64(disk.TotalBytes)
		s.reserve = min(reserve, total/4)
		s.ballastSize = min(ballastFileBytes, s.reserve/ballastFiles)
	}
	for s.ballast < ballastFiles {
		if _, err := f.FS.Stat(s.ballastFile(s.ballast)); err != nil {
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

func (s *Space) ballastFile(n int) string { return s.folder.Path(fmt.Sprint(BallastPrefix, n)) }

// Admit counts bytes that are about to be written, or fails with ErrFull.
func (s *Space) Admit(bytes int64) error {
	if s.reserve == 0 {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if bytes > s.allowance || time.Since(s.measuredAt) > maxSpaceAge {
		spare, err := s.spare()
		if err != nil {
			return fault.Unavailable(err)
		}
		s.allowance, s.measuredAt = min(spare, max(bytes, maxAllowance)), time.Now()
		s.noteFull(spare < minSpare)
	}
	if bytes > s.allowance {
		return drivers.ErrFull
	}
	s.allowance -= bytes
	return nil
}

// spare returns the free bytes above the reserve. The ballast has first call on them.
func (s *Space) spare() (int64, error) {
	disk, err := s.folder.FS.GetDiskUsage(s.folder.Root)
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

func (s *Space) layBallast() bool {
	name := s.ballastFile(s.ballast)
	file, err := s.folder.FS.OpenReadWrite(name, vfs.WriteCategoryUnspecified)
	if err == nil {
		err = errors.Join(file.Preallocate(0, s.ballastSize), file.Close())
	}
	// Where space cannot be set aside at all, the reserve has to do.
	return !fault.IsNoSpace(err)
}

func (s *Space) noteFull(full bool) {
	switch {
	case full && !s.full:
		s.log.Error("the disk is full: writes are refused until there is room", "reserve", s.reserve)
	case !full && s.full:
		s.log.Warn("the disk has room again")
	}
	s.full = full
}

// IsFull reports whether writes are being refused. It also lays the ballast again once there is room.
func (s *Space) IsFull() bool { return errors.Is(s.Admit(minSpare), drivers.ErrFull) }

// dropBallast frees some room, and reports whether there was any to free.
func (s *Space) dropBallast() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.allowance = 0
	if s.ballast == 0 {
		return false
	}
	s.ballast--
	err := s.folder.FS.Remove(s.ballastFile(s.ballast))
	return err == nil || fault.IsMissing(err)
}

// Free returns the file system's free bytes, the reserve included, if it can tell.
func (f Folder) Free() (bytes int64, known bool) {
	disk, err := f.FS.GetDiskUsage(f.Root)
	return int64(disk.AvailBytes), err == nil && disk.TotalBytes > 0
}

// WithBallast repeats an operation that failed for want of room while there is ballast to give up.
func (s *Space) WithBallast(operation func() error) error {
	err := operation()
	for fault.IsNoSpace(err) && s.dropBallast() {
		err = operation()
	}
	return err
}

// WithRoom is for a write that must not fail. After the ballast it waits for room, or for handles.
func (s *Space) WithRoom(operation func() error) error {
	mayPass := func(err error) bool {
		return fault.IsNoSpace(err) || errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE)
	}
	err := s.WithBallast(operation)
	if !mayPass(err) {
		return err
	}
	s.waiting.Add(1)
	defer s.waiting.Add(-1)
	for mayPass(err) && s.Patient.Load() {
		time.Sleep(RetryPause)
		err = s.WithBallast(operation)
	}
	return err
}

// IsWaiting reports whether a call of WithRoom is held up.
func (s *Space) IsWaiting() bool { return s.waiting.Load() > 0 }
