package disk

import (
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
)

const (
	maxCheckedPieces = 8192
	// timeGrain is the coarsest step of a file system's modification times that is allowed for.
	timeGrain = 2 * time.Second
)

// piece is a run of frames in a content file.
type piece struct {
	copyID               string
	firstFrame, endFrame int64
}

type passedCheck struct{ at, fileModified time.Time }

// checkedPieces spares a file that many are downloading from being checked for each of them.
type checkedPieces struct {
	lifetime time.Duration
	passed   *lru.Cache[piece, passedCheck]
	now      func() time.Time
}

func newCheckedPieces(lifetime time.Duration) *checkedPieces {
	return &checkedPieces{lifetime, must(lru.New[piece, passedCheck](maxCheckedPieces)), time.Now}
}

// once runs check, unless p passed it within the lifetime and its file has not been written since.
func (c *checkedPieces) once(p piece, fileModified time.Time, check func() error) error {
	now := c.now()
	if last, ok := c.passed.Get(p); ok && now.Sub(last.at) < c.lifetime && last.fileModified.Equal(fileModified) {
		return nil
	}
	if err := check(); err != nil {
		return err
	}
	// A write within the grain could leave the time as it is.
	if now.Sub(fileModified) > timeGrain {
		c.passed.Add(p, passedCheck{now, fileModified})
	}
	return nil
}
