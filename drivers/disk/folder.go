package disk

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"regexp"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
)

const formatVersion = 1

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

	// Only a repair makes these.
	draftIndexDir      = "index.draft"
	newIndexDir        = "index.new"
	damagedIndexPrefix = "index.damaged."
	lostDir            = "lost"
)

const (
	shardCount     = 256
	privateDirMode = 0o700
	maxFormatBytes = 64 << 10
)

// ErrGaiaFolder reports a folder of Gaia's disk driver.
var ErrGaiaFolder = errors.New("it holds a Gaia hub's files, which have another format; 'stowhub migrate' copies them")

// gaiaEntry matches an address too, since older hubs kept no metadata.
var gaiaEntry = regexp.MustCompile(`^(\.gaia-metadata|1[1-9A-HJ-NP-Za-km-z]{25,33})$`)

// format is the content of formatFile.
type format struct {
	Version int `json:"version"`
	// ID tells this store from every other.
	ID string `json:"id"`
	// Requires names features, such as an encryption scheme, without which it cannot be read.
	Requires []string `json:"requires,omitempty"`
}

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

// claim locks the folder and reports whether it holds a store. If not, it starts to create one.
// The lock is returned even with an error.
func (f folder) claim(mustExist bool) (lock io.Closer, exists bool, err error) {
	if exists, err = f.inspect(); err != nil {
		return nil, false, err
	}
	if mustExist && !exists {
		return nil, false, drivers.ErrNoStore
	}
	if err := f.makeDir(f.root); err != nil {
		return nil, false, err
	}
	if lock, err = f.fs.Lock(f.path(lockFile)); err != nil {
		if pathErr := new(fs.PathError); errors.As(err, &pathErr) {
			return nil, false, err
		}
		return nil, false, fmt.Errorf("it is in use by another process (%w)", err)
	}
	// Another process may have created the store before the lock was ours.
	if exists, err = f.inspect(); err != nil || exists {
		return lock, exists, err
	}
	return lock, false, f.startCreating()
}

// inspect reports, reading only, whether the folder holds a store that this version can open.
func (f folder) inspect() (exists bool, err error) {
	names, err := f.fs.List(f.root)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return false, nil
	case err != nil:
		return false, err
	case slices.Contains(names, formatFile):
		_, err := f.readFormat()
		return true, err
	case slices.Contains(names, draftFile):
		return false, nil
	case slices.ContainsFunc(names, gaiaEntry.MatchString):
		return false, ErrGaiaFolder
	}
	slices.Sort(names)
	for _, name := range names {
		if name != lockFile && name != "lost+found" {
			return false, fmt.Errorf("it is not a Stowhub store: it holds %q and no %s file; name an empty folder", name, formatFile)
		}
	}
	return false, nil
}

func (f folder) readFormat() (found format, err error) {
	file, err := f.fs.Open(f.path(formatFile))
	if err != nil {
		return found, err
	}
	defer closeQuietly(file)
	if err := json.NewDecoder(io.LimitReader(file, maxFormatBytes)).Decode(&found); err != nil {
		return found, fmt.Errorf("its %s file is damaged: %w", formatFile, err)
	}
	switch {
	case found.Version < 1:
		return found, fmt.Errorf("its %s file is damaged: it names no format version", formatFile)
	case found.Version > formatVersion:
		return found, fmt.Errorf("it has format version %d, and this Stowhub reads up to %d; upgrade Stowhub", found.Version, formatVersion)
	case len(found.Requires) > 0:
		return found, fmt.Errorf("it needs the features %q, which this Stowhub lacks; upgrade Stowhub", found.Requires)
	}
	return found, nil
}

func (f folder) startCreating() error {
	file, err := f.fs.Create(f.path(draftFile), vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	err = json.NewEncoder(file).Encode(format{Version: formatVersion, ID: rand.Text()})
	return errors.Join(err, file.Sync(), file.Close(), f.syncDir(f.root), f.makeDir(f.path(indexDir)))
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
	if _, err := f.fs.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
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

// closeQuietly is for handles that were only read, or whose data is being thrown away.
func closeQuietly(c io.Closer) { _ = c.Close() }
