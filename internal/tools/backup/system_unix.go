//go:build unix

package backup

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/stowhub/stowhub/internal/tools/localtree"
)

// canHold says that hold keeps others off a file.
const canHold = true

//nolint:unconvert // the fields' types differ between systems
func inodeOf(info fs.FileInfo) inode {
	stat := info.Sys().(*syscall.Stat_t)
	return inode{
		device: uint64(stat.Dev), number: stat.Ino, names: uint64(stat.Nlink), size: info.Size(),
		owner: owner{known: true, user: stat.Uid, group: stat.Gid}, modified: info.ModTime(), changed: localtree.ChangeTime(info),
	}
}

// hold locks a file until release, even if it is closed before.
func hold(file *os.File) (release func(), err error) {
	fd, err := unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	release = func() { _ = unix.Close(fd) }
	// A file system without locks must still take a restore.
	if errors.Is(unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		release()
		return nil, errBusy
	}
	return release, nil
}
