//go:build !linux && !darwin

package localtree

import (
	"io/fs"
	"time"
)

// ChangeTime is when a file last changed, as far as this system tells.
func ChangeTime(info fs.FileInfo) time.Time { return info.ModTime() }
