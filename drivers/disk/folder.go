package disk

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"regexp"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
)

// The entries of a data folder.
const (
	formatFile = "STOWHUB"
	// draftFile becomes formatFile once the store is whole, so a crash during creation leaves a
	// folder that is known to be ours and known to be empty.
	draftFile     = "STOWHUB.new"
	lockFile      = "STOWHUB.lock"
	indexDir      = "index"
	contentDir    = "content"
	tempDir       = "tmp"
	ballastPrefix = "ballast."

	// Only a rekey makes these.
	rekeyFile     = "STOWHUB.rekey"
	rekeyLockFile = "STOWHUB.rekey.lock"

	// Only a repair makes these.
	draftIndexDir      = "index.draft"
	newIndexDir        = "index.new"
	damagedIndexPrefix = "index.damaged."
	lostDir            = "lost"
)

const (
	shardCount     = 256
	privateDirMode = 0o700
)

// ErrGaiaFolder reports a folder of Gaia's disk driver.
var ErrGaiaFolder = errors.New("it holds a Gaia hub's files, which have another format; 'stowhub migrate' copies them")

// gaiaEntry matches an address too, since older hubs kept no metadata.
var gaiaEntry = regexp.MustCompile(`^(\.gaia-metadata|1[1-9A-HJ-NP-Za-km-z]{25,33})$`)

// folder knows where things are in a data folder.
type folder struct {
	fs   vfs.FS
	root string
}

func (f folder) path(parts ...string) string {
	return f.fs.PathJoin(append([]string{f.root}, parts...)...)
}

func (f folder) shard(first byte) string { return f.path(contentDir, fmt.Sprintf("%02x", first)) }

func (f folder) contentFile(id contentID, copyID string) string {
	return f.fs.PathJoin(f.shard(id[0]), fmt.Sprintf("%x.%s", id, copyID))
}

// claim locks the folder and returns the format of its store. If it has none, claim starts to
// create one. The lock is returned even with an error.
func (f folder) claim(mustExist bool, key *Key) (lock io.Closer, found format, isNew bool, err error) {
	exists := false
	if found, exists, err = f.inspect(key); err != nil {
		return nil, found, false, err
	}
	if mustExist && !exists {
		return nil, found, false, drivers.ErrNoStore
	}
	if err := f.makeDir(f.root); err != nil {
		return nil, found, false, err
	}
	if lock, err = f.lock(lockFile); err != nil {
		return nil, found, false, err
	}
	// Another process may have created the store before the lock was ours.
	if found, exists, err = f.inspect(key); err != nil || exists {
		return lock, found, false, err
	}
	found = newFormat(key)
	return lock, found, true, f.startCreating(found)
}

func (f folder) lock(name string) (io.Closer, error) {
	lock, err := f.fs.Lock(f.path(name))
	if err != nil && !errors.As(err, new(*fs.PathError)) {
		err = fmt.Errorf("it is in use by another process (%w)", err)
	}
	return lock, err
}

// inspect reports, reading only, whether the folder holds a store that this version and key can open.
func (f folder) inspect(key *Key) (found format, exists bool, err error) {
	names, err := f.fs.List(f.root)
	switch {
	case isMissing(err):
		return found, false, nil
	case err != nil:
		return found, false, err
	case slices.Contains(names, formatFile):
		if found, err = f.readFormat(); err == nil {
			_, err = found.unwrap(key)
		}
		return found, true, err
	case slices.Contains(names, contentDir) && slices.Contains(names, indexDir):
		// A store gets its content folder only once it is whole.
		return found, false, fmt.Errorf("it is a store without its %s file; restore that", formatFile)
	case slices.Contains(names, draftFile):
		return found, false, nil
	case slices.ContainsFunc(names, gaiaEntry.MatchString):
		return found, false, ErrGaiaFolder
	}
	slices.Sort(names)
	for _, name := range names {
		if name != lockFile && name != "lost+found" {
			return found, false, fmt.Errorf("it is not a Stowhub store: it holds %q and no %s file; name an empty folder", name, formatFile)
		}
	}
	return found, false, nil
}

func (f folder) startCreating(draft format) error {
	if err := errors.Join(f.writeFormat(draftFile, draft), f.syncDir(f.root)); err != nil {
		return err
	}
	// What an earlier try left of an index is under another data key.
	return errors.Join(f.fs.RemoveAll(f.path(indexDir)), f.makeDir(f.path(indexDir)))
}

func (f folder) finishCreating() error { return f.renameDurably(draftFile, formatFile) }

func (f folder) renameDurably(from, to string) error {
	if err := f.fs.Rename(f.path(from), f.path(to)); err != nil {
		return err
	}
	return f.syncDir(f.root)
}

// prepare drops the uploads that a crash interrupted and makes the folders that uploads need.
// It runs at every start, since some copying tools drop empty folders.
func (f folder) prepare() error {
	if err := f.fs.RemoveAll(f.path(tempDir)); err != nil {
		return err
	}
	for first := range shardCount {
		if err := f.fs.MkdirAll(f.shard(byte(first)), privateDirMode); err != nil {
			return err
		}
	}
	return errors.Join(f.syncDir(f.path(contentDir)), f.fs.MkdirAll(f.path(tempDir), privateDirMode), f.syncDir(f.root))
}

// makeDir creates dir and its missing parents so that they survive a power cut.
func (f folder) makeDir(dir string) error {
	if _, err := f.fs.Stat(dir); !isMissing(err) {
		return err
	}
	parent := f.fs.PathDir(dir)
	if parent != dir {
		if err := f.makeDir(parent); err != nil {
			return err
		}
	}
	if err := f.fs.MkdirAll(dir, privateDirMode); err != nil {
		return err
	}
	return f.syncDir(parent)
}

func (f folder) syncDir(dir string) error {
	file, err := f.fs.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

func isMissing(err error) bool { return errors.Is(err, fs.ErrNotExist) }

// closeQuietly is for handles that were only read, or whose data is being thrown away.
func closeQuietly(c io.Closer) { _ = c.Close() }
