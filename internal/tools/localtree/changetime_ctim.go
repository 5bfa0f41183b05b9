//go:build unix && !darwin && !freebsd && !netbsd

package localtree

import (
	"io/fs"
	"syscall"
	"time"
)

// ChangeTime is when a file last changed, even if its modification time was then set back.
func ChangeTime(info fs.FileInfo) time.Time {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return time.Unix(stat.Ctim.Unix())
	}
	return info.ModTime()
}
