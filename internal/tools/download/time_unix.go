//go:build unix

package download

import (
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"
)

// SetTime sets a file's modification time. Package os would count it in nanoseconds, which wrap in 2262.
func (t *Target) SetTime(name string, modified time.Time) error {
	var times [2]unix.Timespec
	for i, value := range []time.Time{time.Now(), modified} {
		var err error
		if times[i], err = unix.TimeToTimespec(value); err != nil {
			return err
		}
	}
	folder, err := t.root.Open(filepath.Dir(name))
	if err != nil {
		return err
	}
	defer folder.Close()
	return unix.UtimesNanoAt(int(folder.Fd()), filepath.Base(name), times[:], unix.AT_SYMLINK_NOFOLLOW)
}
