package disk

import (
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
)

// Key unlocks an encrypted store. It must be random. It only wraps the store's own data key.
type Key [32]byte

// encryptionFeature is what the format file of an encrypted store requires.
const encryptionFeature = "encryption-1"

// ErrKey reports a key that does not fit a store: a wrong one, a missing one, or one for a plain store.
var ErrKey = errors.New("encryption key")

var (
	errKeyNeeded    = fmt.Errorf("it is encrypted, and no %w was given", ErrKey)
	errWrongKey     = fmt.Errorf("the %w is wrong, or the folder's %s file is damaged", ErrKey, formatFile)
	errNotEncrypted = fmt.Errorf("it is not encrypted, and an %w was given; 'stowhub migrate' makes an encrypted copy", ErrKey)
)

func randomKey() (key Key) {
	_, _ = rand.Read(key[:]) // never fails
	return key
}

func (f *format) wrap(dataKey, key Key) {
	f.WrappedKey = sealWithNonce(newNoncedAEAD(key), dataKey[:], []byte(f.ID))
}

// unwrap returns the data key, or nil for a plain store.
func (f *format) unwrap(key *Key) (*Key, error) {
	switch encrypted := slices.Contains(f.Requires, encryptionFeature); {
	case !encrypted && key == nil:
		return nil, nil
	case !encrypted:
		return nil, errNotEncrypted
	case key == nil:
		return nil, errKeyNeeded
	}
	dataKey, err := openWithNonce(newNoncedAEAD(*key), f.WrappedKey, []byte(f.ID))
	if err != nil || len(dataKey) != len(Key{}) {
		return nil, errWrongKey
	}
	return (*Key)(dataKey), nil
}

// Rekey makes next the key of the encrypted store in dir, in one atomic step. A hub may be using
// the store. If next is its key already, as after an earlier call, Rekey succeeds.
func Rekey(dir string, current, next Key) error {
	if err := (folder{vfs.Default, dir}).rekey(current, next, copyOwner); err != nil {
		return fmt.Errorf("data folder %s: %w", dir, err)
	}
	return nil
}

func (f folder) rekey(current, next Key, copyOwner func(from, to string) error) error {
	unwrap := func() (found format, dataKey *Key, err error) {
		if found, err = f.readFormat(); err != nil {
			return found, nil, err
		}
		if dataKey, err = found.unwrap(&current); err != nil {
			dataKey, err = found.unwrap(&next)
		}
		return found, dataKey, err
	}
	// A wrong key must not leave even the lock file behind.
	if _, err := f.fs.Stat(f.path(formatFile)); isMissing(err) {
		return drivers.ErrNoStore
	}
	if _, _, err := unwrap(); err != nil {
		return err
	}
	lock, err := f.lock(rekeyLockFile)
	if err != nil {
		return err
	}
	defer closeQuietly(lock)
	found, dataKey, err := unwrap()
	if err != nil {
		return err
	}
	found.wrap(*dataKey, next)
	if err := f.writeFormat(rekeyFile, found); err != nil {
		return err
	}
	for _, made := range []string{rekeyLockFile, rekeyFile} {
		if err := copyOwner(f.path(formatFile), f.path(made)); err != nil {
			return err
		}
	}
	return f.renameDurably(rekeyFile, formatFile)
}
