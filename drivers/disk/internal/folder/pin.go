package folder

import (
	"errors"
	"time"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
)

// A hub holds the pin's lock for a moment to see whether anyone else does.
const pinTries, pinPause = 20, 10 * time.Millisecond

// Pin keeps a hub in any process from deleting files until unpin is called or this process ends.
func (f Folder) Pin() (unpin func(), err error) {
	for range pinTries {
		lock, err := f.lock(pinFile)
		if errors.Is(err, ErrInUse) {
			time.Sleep(pinPause)
			continue
		}
		if err != nil {
			return nil, err
		}
		return func() { fault.CloseQuietly(lock) }, nil
	}
	return nil, errors.New("another checkpoint of it is being made")
}

// IsPinned reports whether a checkpoint may still need files that the store no longer does. Ask
// after the change that frees them is durable: a later checkpoint then knows of it.
func (f Folder) IsPinned() bool {
	if exists, err := f.Has(pinFile); !exists {
		return err != nil
	}
	lock, err := f.lock(pinFile)
	if err == nil {
		fault.CloseQuietly(lock)
	}
	return err != nil
}
