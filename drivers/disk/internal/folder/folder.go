// Package folder knows where things are in a data folder, whether it is a store, who may change it
// and how much room it has.
package folder

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
)

// The entries of a data folder.
const (
	FormatFile     = "STOWHUB"
	FormatCopyFile = "STOWHUB.copy"
	// DraftFile becomes FormatFile once the store is whole, so a crash during creation leaves a
	// folder that is known to be ours and known to be empty.
	DraftFile     = "STOWHUB.new"
	LockFile      = "STOWHUB.lock"
	rekeyLockFile = "STOWHUB.rekey.lock"
	pinFile       = "STOWHUB.checkpoint.lock"

	JournalDir    = "journal"
	WitnessDir    = "witness"
	IndexDir      = "index"
	ContentDir    = "content"
	TempDir       = "tmp"
	LostDir       = "lost"
	BallastPrefix = "ballast."

	// nextSuffix ends the name of a file while it is being written.
	nextSuffix = ".next"
)

// DirMode keeps other users out.
const DirMode = 0o700

// Folder is a data folder, or the draft of a part of one.
type Folder struct {
	FS   vfs.FS
	Root string
}

// Path locates an entry.
func (f Folder) Path(parts ...string) string {
	return f.FS.PathJoin(append([]string{f.Root}, parts...)...)
}

// Sub returns a folder inside this one.
func (f Folder) Sub(name string) Folder { return Folder{f.FS, f.Path(name)} }

// Has reports whether an entry exists.
func (f Folder) Has(name string) (bool, error) {
	_, err := f.FS.Stat(f.Path(name))
	if fault.IsMissing(err) {
		return false, nil
	}
	return err == nil, err
}

// List returns the names of the entries, of which a missing folder has none.
func (f Folder) List() ([]string, error) {
	names, err := f.FS.List(f.Root)
	if fault.IsMissing(err) {
		return nil, nil
	}
	return names, err
}

// Bytes sums the sizes of the entries.
func (f Folder) Bytes() (total int64, err error) {
	names, err := f.List()
	for _, name := range names {
		if file, err := f.FS.Stat(f.Path(name)); err == nil {
			total += file.Size()
		}
	}
	return total, err
}

// Make creates the folder and its missing parents so that they survive a power cut.
func (f Folder) Make() error {
	if _, err := f.FS.Stat(f.Root); !fault.IsMissing(err) {
		return err
	}
	parent := Folder{f.FS, f.FS.PathDir(f.Root)}
	if parent.Root != f.Root {
		if err := parent.Make(); err != nil {
			return err
		}
	}
	if err := f.FS.MkdirAll(f.Root, DirMode); err != nil {
		return err
	}
	return parent.Sync()
}

// Sync makes the folder's list of entries durable.
func (f Folder) Sync() error {
	file, err := f.FS.OpenDir(f.Root)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// Remove deletes entries with all that is in them, durably.
func (f Folder) Remove(names ...string) (err error) {
	for _, name := range names {
		err = errors.Join(err, f.FS.RemoveAll(f.Path(name)))
	}
	return errors.Join(err, f.Sync())
}

// Rename renames an entry, durably.
func (f Folder) Rename(from, to string) error {
	if err := f.FS.Rename(f.Path(from), f.Path(to)); err != nil {
		return err
	}
	return f.Sync()
}

// Read returns at most limit bytes of a file.
func (f Folder) Read(name string, limit int64) ([]byte, error) {
	file, err := f.FS.Open(f.Path(name))
	if err != nil {
		return nil, err
	}
	defer fault.CloseQuietly(file)
	return io.ReadAll(io.LimitReader(file, limit))
}

// Write creates and syncs a file, but not its name.
func (f Folder) Write(name string, fill func(io.Writer) error) error {
	file, err := f.FS.Create(f.Path(name), vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	return errors.Join(fill(file), file.Sync(), file.Close())
}

// Replace gives a file new bytes in one durable step.
func (f Folder) Replace(name string, fill func(io.Writer) error) error {
	if err := f.Write(name+nextSuffix, fill); err != nil {
		return err
	}
	return f.Rename(name+nextSuffix, name)
}

// Text fills a file with a copy of data, since a vfs.File may alter the bytes that it is given.
func Text(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(append([]byte{}, data...))
		return err
	}
}

// SetAside moves a file or a folder to LostDir, where nothing deletes it, and returns its new path.
func (f Folder) SetAside(path string) (string, error) {
	lost := f.Sub(LostDir)
	if err := lost.Make(); err != nil {
		return "", err
	}
	name := f.FS.PathBase(path)
	if taken, err := lost.Has(name); err != nil {
		return "", err
	} else if taken {
		name = RandomName() + "." + name
	}
	if err := f.FS.Rename(path, lost.Path(name)); err != nil {
		return "", err
	}
	return lost.Path(name), errors.Join(lost.Sync(), Folder{f.FS, f.FS.PathDir(path)}.Sync())
}

// RandomName returns a word that no other file's name has.
func RandomName() string {
	var id [8]byte
	_, _ = rand.Read(id[:]) // never fails
	return fmt.Sprintf("%x", id)
}

// ErrInUse reports a lock that another process holds.
var ErrInUse = errors.New("it is in use by another process, such as a hub")

func (f Folder) lock(name string) (io.Closer, error) {
	lock, err := f.FS.Lock(f.Path(name))
	if err != nil && !errors.As(err, new(*fs.PathError)) {
		err = fmt.Errorf("%w (%w)", ErrInUse, err)
	}
	return lock, err
}
