//go:build !unix

package download

import (
	"errors"
	"time"
)

// SetTime sets a file's modification time, and refuses one that package os would wrap.
func (t *Target) SetTime(name string, modified time.Time) error {
	if !time.Unix(0, modified.UnixNano()).Equal(modified) {
		return errors.New("on this system only times from 1678 to 2262 can be set")
	}
	return t.root.Chtimes(name, time.Time{}, modified)
}
