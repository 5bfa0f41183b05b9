//go:build unix

package folder

import (
	"errors"
	"io"
	"os"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// OnDisk returns the file system for the store in dir. If root uses another's store, what it
// creates goes to that user, whose hub could not open it otherwise.
func OnDisk(dir string) vfs.FS {
	if model, err := (Folder{vfs.Default, dir}).anyFormatFile(); err == nil && os.Geteuid() == 0 {
		if info, err := os.Stat(model); err == nil {
			if owner, ok := info.Sys().(*syscall.Stat_t); ok && owner.Uid != 0 {
				return ownedFS{vfs.Default, int(owner.Uid), int(owner.Gid)}
			}
		}
	}
	return vfs.Default
}

type ownedFS struct {
	vfs.FS
	uid, gid int
}

// handOver lets a file system that has no owners, or maps root to another user, refuse.
func (fs ownedFS) handOver(path string) { _ = os.Lchown(path, fs.uid, fs.gid) }

func (fs ownedFS) Create(path string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := fs.FS.Create(path, category)
	if err == nil {
		_ = syscall.Fchown(int(file.Fd()), fs.uid, fs.gid)
	}
	return file, err
}

func (fs ownedFS) MkdirAll(path string, mode os.FileMode) error {
	for dir := path; dir != fs.PathDir(dir); dir = fs.PathDir(dir) {
		if _, err := os.Lstat(dir); err == nil {
			break
		}
		defer fs.handOver(dir)
	}
	return fs.FS.MkdirAll(path, mode)
}

func (fs ownedFS) Lock(path string) (io.Closer, error) {
	if _, err := os.Lstat(path); err != nil {
		defer fs.handOver(path)
	}
	return fs.FS.Lock(path)
}

// CopyOwner gives a file the owner and the mode of another, so that what root makes is the hub's.
func CopyOwner(from, to string) error {
	info, err := os.Stat(from)
	if err != nil {
		return err
	}
	if owner, ok := info.Sys().(*syscall.Stat_t); ok && os.Geteuid() == 0 {
		err = os.Chown(to, int(owner.Uid), int(owner.Gid))
	}
	return errors.Join(err, os.Chmod(to, info.Mode().Perm()|0o600))
}
