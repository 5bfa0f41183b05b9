//go:build unix

package folder

import (
	"errors"
	"os"
	"syscall"
)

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
