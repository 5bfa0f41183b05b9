//go:build unix

package localtree

import (
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// SetModified sets the time of a name in an open folder, and follows no link. os.Chtimes counts in
// nanoseconds, which wrap outside 1678 to 2262.
func SetModified(folder *os.File, name string, modified time.Time) error {
	accessed, nowErr := unix.TimeToTimespec(time.Now())
	wanted, err := unix.TimeToTimespec(modified)
	if err = errors.Join(nowErr, err); err != nil {
		return err
	}
	return unix.UtimesNanoAt(int(folder.Fd()), name, []unix.Timespec{accessed, wanted}, unix.AT_SYMLINK_NOFOLLOW)
}
