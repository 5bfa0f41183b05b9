package folder

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/vault"
)

// ErrGaiaFolder reports a folder of Gaia's disk driver.
var ErrGaiaFolder = errors.New("it holds a Gaia hub's files, which have another format; 'stowhub migrate' copies them")

// gaiaEntry matches an address too, since older hubs kept no metadata.
var gaiaEntry = regexp.MustCompile(`^(\.gaia-metadata|1[1-9A-HJ-NP-Za-km-z]{25,33})$`)

// Harm is a file that is not as it was written, while a second copy is.
type Harm struct{ File, Detail string }

// Claim is a locked data folder and its keys.
type Claim struct {
	Folder
	Format Format
	Vault  *vault.Vault
	// Harms are those of the format file and its copy.
	Harms []Harm
	// IsNew is set if there is no store yet, until FinishCreating.
	IsNew bool

	held []io.Closer
}

// Purpose is the most that a Claim is for.
type Purpose int

// The purposes.
const (
	ToRead Purpose = iota
	ToChange
	ToCreate
)

// Claim locks the folder. If it has no store, and may have one, Claim starts to create that.
func (f Folder) Claim(key *vault.Key, purpose Purpose) (*Claim, error) {
	c, err := f.inspect(key)
	if err != nil {
		return nil, err
	}
	if c.IsNew && purpose != ToCreate {
		return nil, drivers.ErrNoStore
	}
	if err := f.Make(); err != nil {
		return nil, err
	}
	held, err := f.lockAll(purpose)
	if err != nil {
		return nil, err
	}
	// Another process may have created the store before the lock was ours.
	if c, err = f.inspect(key); err == nil && c.IsNew {
		err = c.startCreating(key)
	}
	if err != nil {
		return nil, errors.Join(err, release(held))
	}
	c.held = held
	return c, nil
}

// Release unlocks the folder.
func (c *Claim) Release() error { return release(c.held) }

func (f Folder) lockAll(purpose Purpose) ([]io.Closer, error) {
	if _, skips := f.FS.(unlockedFS); skips {
		return nil, nil
	}
	itself, holds, err := f.lockItself()
	if err != nil {
		return nil, err
	}
	// Backups tell a checkpoint from a folder in use by this file, so a reader makes none.
	if holds && purpose == ToRead {
		if _, err := f.FS.Stat(f.Path(LockFile)); fault.IsMissing(err) {
			return []io.Closer{itself}, nil
		}
	}
	file, err := f.lock(LockFile)
	if err != nil {
		return nil, errors.Join(err, itself.Close())
	}
	return []io.Closer{file, itself}, nil
}

func release(held []io.Closer) (err error) {
	for _, lock := range held {
		err = errors.Join(err, lock.Close())
	}
	return err
}

// Unlocked returns the folder for a reader that a running hub must not keep out.
func (f Folder) Unlocked() Folder { return Folder{unlockedFS{f.FS}, f.Root} }

type unlockedFS struct{ vfs.FS }

// Lock is for the index, which takes a lock of its own.
func (unlockedFS) Lock(string) (io.Closer, error) { return io.NopCloser(nil), nil }

// inspect reports, reading only, whether the folder holds a store that this version and key can open.
func (f Folder) inspect(key *vault.Key) (*Claim, error) {
	names, err := f.List()
	if err != nil {
		return nil, err
	}
	c, has := &Claim{Folder: f}, func(name string) bool { return slices.Contains(names, name) }
	switch {
	case has(FormatFile), has(FormatCopyFile):
		if c.Format, c.Harms, err = f.readFormats(); err != nil {
			return nil, err
		}
		dataKey, err := c.Format.unwrap(key)
		c.Vault = vault.New(dataKey)
		return c, err
	case has(ContentDir) && (has(IndexDir) || has(JournalDir)), has(JournalDir) && !has(DraftFile):
		// A store gets its content folder only once it is whole.
		return nil, fmt.Errorf("it is a store without its %s file, which has to be restored; or a checkpoint that was not finished, which can be deleted and made again", FormatFile)
	case has(DraftFile):
		names = nil
	case slices.ContainsFunc(names, gaiaEntry.MatchString):
		return nil, ErrGaiaFolder
	}
	slices.Sort(names)
	for _, name := range names {
		if name != LockFile && name != "lost+found" {
			return nil, fmt.Errorf("it is not a Stowhub store: it holds %q and no %s file; name an empty folder", name, FormatFile)
		}
	}
	c.IsNew = true
	return c, nil
}

func (c *Claim) startCreating(key *vault.Key) error {
	c.Format = newFormat(key)
	dataKey, err := c.Format.unwrap(key)
	c.Vault = vault.New(dataKey)
	if err := errors.Join(err, c.Write(DraftFile, Text(c.Format.encode())), c.Sync()); err != nil {
		return err
	}
	// What an earlier try left is under another data key.
	return c.Remove(IndexDir, JournalDir, WitnessDir)
}

// FinishCreating makes the folder a store.
func (c *Claim) FinishCreating() error {
	if err := c.Rename(DraftFile, FormatFile); err != nil {
		return err
	}
	c.IsNew = false
	return c.Replace(FormatCopyFile, Text(c.Format.encode()))
}
