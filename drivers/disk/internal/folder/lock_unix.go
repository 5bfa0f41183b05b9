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
func (f Folder) lockItself() (_ io.Closer, holds bool, _ error) {
	dir, err := f.FS.OpenDir(f.Root)
	if err != nil {
		return nil, false, err
	}
	if dir.Fd() == vfs.InvalidFd {
		return dir, false, nil
	}
	if err = syscall.Flock(int(dir.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		fault.CloseQuietly(dir)
		return nil, false, ErrInUse
	}
	return unlocking{dir}, err == nil, nil
}

// unlocking does not count on Close to unlock, since a child that is being started shares the handle.
type unlocking struct{ vfs.File }

func (dir unlocking) Close() error {
	_ = syscall.Flock(int(dir.Fd()), syscall.LOCK_UN)
	return dir.File.Close()
}
