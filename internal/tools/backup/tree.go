package backup

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"syscall"
	"time"
)

// pageBytes is the smallest run of zeros that is left as a hole.
const pageBytes = 4096

var errInTheWay = errors.New("something of that name is there already, and is kept")

// tree writes the entries of a manifest in order. Each is made by its last name in an open folder,
// so no link can lead a write elsewhere.
type tree struct {
	observer Observer
	totals   Restored
	done     int64
	// partial is the name of a file until all its bytes are there.
	partial string

	folders []openFolder
	entry   entry
	file    *os.File
	offset  int64
	size    int64
}

type openFolder struct {
	entry
	// root is nil if the folder could not be made.
	root    *os.Root
	created bool
}

func newTree(dir string, observer Observer) (*tree, error) {
	_, err := os.Stat(dir)
	created := errors.Is(err, fs.ErrNotExist)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(dir)
	return &tree{observer: observer, partial: ".stowhub-partial-" + randomName(), folders: []openFolder{{root: root, created: created}}}, err
}

func (t *tree) folder() *openFolder { return &t.folders[len(t.folders)-1] }

func (t *tree) report(e entry, err error) {
	t.totals.Failed++
	t.observer.Failed(e.path, withoutPath(err))
}

// fail gives up the current file.
func (t *tree) fail(err error) {
	if t.file != nil {
		t.discard()
		t.report(t.entry, err)
	}
}

func (t *tree) discard() {
	_, _ = t.file.Close(), t.folder().root.Remove(t.partial)
	t.file = nil
}

// settle returns only an error that would meet every other file too.
func (t *tree) settle(err error) error {
	if err == nil || errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EROFS) {
		return err
	}
	if t.file != nil {
		t.discard()
	}
	t.report(t.entry, err)
	return nil
}

func (t *tree) begin(e entry) error {
	if e.path == "" && e.kind == folder {
		t.folders[0].entry = e
		return nil
	}
	parent, name := path.Split(e.path)
	for len(t.folders) > 1 && !isUnder(parent, t.folder().path) {
		t.leave()
	}
	if t.file != nil || path.Join(t.folder().path, name) != e.path || name == "." {
		return errBadManifest
	}
	t.entry, t.offset, t.size = e, 0, e.size()
	dir := t.folder().root
	if e.kind == folder {
		t.folders = append(t.folders, openFolder{entry: e})
	}
	switch {
	case dir == nil:
		return nil
	case !filepath.IsLocal(name) || filepath.Base(name) != name:
		return t.settle(errors.New("this system has no such name"))
	}
	return t.settle(t.create(dir, name, e))
}

func (t *tree) create(dir *os.Root, name string, e entry) (err error) {
	there, statErr := dir.Lstat(name)
	switch exists := statErr == nil; {
	case exists && (e.kind != folder || !there.IsDir()):
		return errInTheWay
	case e.kind == symlink:
		return dir.Symlink(e.target, name)
	case e.kind == regular:
		if t.file, err = dir.OpenFile(t.partial, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600); err != nil || t.size > 0 {
			return err
		}
		return t.complete()
	case !exists:
		err = dir.Mkdir(name, 0o700)
		t.folder().created = true
	}
	if err == nil {
		t.folder().root, err = dir.OpenRoot(name)
	}
	return err
}

// write adds data to the current file, or with none a hole.
func (t *tree) write(data []byte, length int64) error {
	t.done += length
	if t.observer.Progress(t.done); t.file == nil {
		return nil
	}
	err := writeSparse(t.file, data, t.offset)
	if t.offset += length; err == nil && t.offset == t.size {
		if len(data) == 0 || data[len(data)-1] == 0 {
			err = t.file.Truncate(t.size)
		}
		if err == nil {
			err = t.complete()
		}
	}
	return t.settle(err)
}

// writeSparse skips the pages that hold only zeros.
func writeSparse(file *os.File, data []byte, offset int64) error {
	start := 0
	for at := 0; at < len(data); {
		end := min(len(data), at+pageBytes-int((offset+int64(at))%pageBytes))
		if allZero(data[at:end]) {
			if _, err := file.WriteAt(data[start:at], offset+int64(start)); err != nil {
				return err
			}
			start = end
		}
		at = end
	}
	_, err := file.WriteAt(data[start:], offset+int64(start))
	return err
}

func (t *tree) complete() error {
	dir, e := t.folder().root, t.entry
	if err := cmp.Or(t.file.Chmod(e.mode), t.file.Close(), dir.Chtimes(t.partial, time.Time{}, e.modified)); err != nil {
		return err
	}
	// The name was free when the download began, which may be long ago.
	if _, err := dir.Lstat(path.Base(e.path)); err == nil {
		return errInTheWay
	}
	if err := dir.Rename(t.partial, path.Base(e.path)); err != nil {
		return err
	}
	t.file, t.totals.Files, t.totals.Bytes = nil, t.totals.Files+1, t.totals.Bytes+t.size
	return nil
}

// leave gives a folder its time and mode, which would have stood in the way of its files.
func (t *tree) leave() {
	f := *t.folder()
	if t.folders = t.folders[:len(t.folders)-1]; f.root == nil {
		return
	}
	defer f.root.Close()
	if f.created && f.kind == folder {
		if err := cmp.Or(f.root.Chtimes(".", time.Time{}, f.modified), f.root.Chmod(".", f.mode)); err != nil {
			t.report(f.entry, err)
		}
	}
}

func (t *tree) close() {
	if t.file != nil {
		t.discard()
	}
	for len(t.folders) > 0 {
		t.leave()
	}
}
