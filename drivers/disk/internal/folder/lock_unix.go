//go:build unix

package folder

import (
	"errors"
	"io"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
)

// lockItself locks the folder and not a file in it, which someone may delete. A file system that
// cannot do that leaves it to LockFile.
func (f Folder) lockItself() (io.Closer, error) {
	dir, err := f.FS.OpenDir(f.Root)
	if err != nil {
		return nil, err
	}
	if fd := dir.Fd(); fd != vfs.InvalidFd && errors.Is(syscall.Flock(int(fd), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		fault.CloseQuietly(dir)
		return nil, ErrInUse
	}
	return unlocking{dir}, nil
}

// unlocking does not count on Close to unlock, since a child that is being started shares the handle.
type unlocking struct{ vfs.File }

func (dir unlocking) Close() error {
	if fd := dir.Fd(); fd != vfs.InvalidFd {
		_ = syscall.Flock(int(fd), syscall.LOCK_UN)
	}
	return dir.File.Close()
}
