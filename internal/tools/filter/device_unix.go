//go:build unix

package filter

import (
	"io/fs"
	"syscall"
)

func deviceOf(info fs.FileInfo) (device uint64, known bool) {
	stat, ok := info.Sys().(*syscall.Stat_t)
	if !ok {
		return 0, false
	}
	return uint64(stat.Dev), true //nolint:unconvert // its type differs between systems
}
