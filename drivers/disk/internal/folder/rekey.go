package folder

import (
	"cmp"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/vault"
)

// Rekey wraps the data key with next. copyOwner gives a new file the owner of an old one.
func (f Folder) Rekey(current, next vault.Key, copyOwner func(from, to string) error) error {
	unwrap := func() (found Format, dataKey *vault.Key, err error) {
		if found, _, err = f.readFormats(); err != nil {
			return found, nil, err
		}
		if dataKey, err = found.unwrap(&current); err != nil {
			dataKey, err = found.unwrap(&next)
		}
		return found, dataKey, err
	}
	model, err := f.anyFormatFile()
	if err != nil {
		return err
	}
	// A wrong key must not leave even the lock file behind.
	if _, _, err := unwrap(); err != nil {
		return err
	}
	lock, err := f.lock(rekeyLockFile)
	if err != nil {
		return err
	}
	defer fault.CloseQuietly(lock)
	found, dataKey, err := unwrap()
	if err = cmp.Or(err, copyOwner(model, f.Path(rekeyLockFile))); err != nil {
		return err
	}
	found.WrappedKey, found.Rekeys = next.Wrap(*dataKey, found.ID), found.Rekeys+1
	return f.writeFormat(found, func(made string) error { return copyOwner(model, made) })
}

func (f Folder) anyFormatFile() (string, error) {
	for _, name := range formatFiles {
		if exists, err := f.Has(name); exists || err != nil {
			return f.Path(name), err
		}
	}
	return "", drivers.ErrNoStore
}
