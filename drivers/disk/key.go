package disk

import (
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/vault"
)

// Key unlocks an encrypted store. It must be random. It only wraps the store's own data key.
type Key [32]byte

// ErrKey reports a key that does not fit a store: a wrong one, a missing one, or one for a plain store.
var ErrKey = folder.ErrKey

// Rekey makes next the key of the encrypted store in dir, in one atomic step. A hub may be using
// the store. If next is its key already, as after an earlier call, Rekey succeeds.
func Rekey(dir string, current, next Key) error {
	return inFolder(dir, Options{}.folder(dir).Rekey(vault.Key(current), vault.Key(next), folder.CopyOwner))
}
