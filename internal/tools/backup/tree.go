package backup

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"syscall"
)

var (
	errInTheWay = errors.New("something of that name is there already, and is kept; move it away, or restore into another folder")
	errTorn     = errors.New("it is written, but was changing when it was backed up, and may mix its states; check it, or try another snapshot")
)

// tree writes the entries of a manifest in order. Each is made by its last name in an open folder,
// so no link can lead a write elsewhere.
type tree struct {
	dresser
	observer    Observer
	partialName func(path string) string
	top         *os.Root
	isNew       bool
	totals      Restored
	done        int64

	folders []*openFolder
	// linked holds a restored name of each file that has several.
	linked map[string]restoredName
	entry  entry
	file   *partialFile
	offset int64
	size   int64
}

type restoredName struct {
	path string
	info fs.FileInfo
}

func newTree(dir string, partialName func(string) string, observer Observer) (*tree, error) {
	_, err := os.Stat(dir)
	t := &tree{
		dresser:  dresser{asRoot: os.Geteuid() == 0, losses: map[string]loss{}},
		observer: observer, partialName: partialName, isNew: errors.Is(err, fs.ErrNotExist),
		folders: []*openFolder{{}}, linked: map[string]restoredName{},
	}
	if err := os.MkdirAll(dir, ownerBits); err != nil {
		return nil, fmt.Errorf("%w; name a folder that you can write to", err)
	}
	if t.top, err = os.OpenRoot(dir); err == nil {
		err = t.folder().open(t.top)
	}
	if err == nil && t.isNew {
		// Its mark cannot be beside it, which is outside the target.
		if err = t.mark(t.folder(), t.top); err != nil {
			t.leave(false)
		}
	}
	return t, err
}

func (t *tree) folder() *openFolder { return t.folders[len(t.folders)-1] }

func (t *tree) report(e entry, err error) {
	t.totals.Failed++
	t.observer.Failed(e.path, withoutPath(err))
}

// settle gives up the current file after an error, and returns only one that would meet every other too.
func (t *tree) settle(err error) error {
	if err == nil || errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EROFS) {
		return err
	}
	if t.file != nil {
		t.file.discard()
		t.file = nil
	}
	t.report(t.entry, err)
	return nil
}

func (t *tree) begin(e entry, there found) error {
	if top := t.folders[0]; t.entry.kind == 0 {
		if t.entry = e; e.path == "" && e.kind == folder {
			top.entry = e
		}
		if !t.isNew {
			t.recognize(top, top.root)
		}
		if top.kind == folder {
			return nil
		}
	}
	above, name := path.Split(e.path)
	if t.file != nil {
		return errBadManifest
	}
	for len(t.folders) > 1 && !isUnder(above, t.folder().path) {
		t.leave(true)
	}
	parent := t.folder()
	if path.Join(parent.path, name) != e.path || name == "." {
		return errBadManifest
	}
	t.entry, t.offset, t.size, t.done = e, there.bytes, e.size(), t.done+there.bytes
	if t.observer.Progress(t.done); e.kind == folder {
		t.folders = append(t.folders, &openFolder{entry: e})
	}
	switch {
	case parent.root == nil:
		return nil
	case !filepath.IsLocal(name) || filepath.Base(name) != name:
		return t.settle(errors.New("this system has no such name"))
	case e.kind == folder:
		return t.settle(t.enter(parent, t.folder()))
	case e.kind == symlink:
		return t.settle(t.symlink(parent, name))
	}
	return t.settle(t.regular(parent, name, there))
}

func (t *tree) symlink(dir *openFolder, name string) error {
	if _, err := dir.root.Lstat(name); err == nil {
		if target, err := dir.root.Readlink(name); err != nil || target != t.entry.target {
			return errInTheWay
		}
		return nil
	}
	dir.touch()
	if err := dir.root.Symlink(t.entry.target, name); err != nil {
		return err
	}
	t.setOwner(t.entry, func(user, group int) error { return dir.root.Lchown(name, user, group) })
	t.setTime(dir, name, t.entry)
	return nil
}

func (t *tree) regular(dir *openFolder, name string, there found) (err error) {
	info, err := dir.root.Lstat(name)
	switch exists := err == nil; {
	case there.obstacle != nil:
		return there.obstacle
	case there.whole && exists && isUnchanged(there.info, info):
		return t.count(&t.totals.Present, 0)
	case there.whole:
		return errBusy
	case exists:
		return errInTheWay
	}
	if dir.touch(); t.link() {
		return t.count(&t.totals.Files, t.size)
	}
	if t.file, err = openPartial(dir.root, t.partialName(t.entry.path), there); err != nil || t.offset < t.size {
		return err
	}
	return t.complete()
}

// link gives a file that is restored the current name too, if it can.
func (t *tree) link() bool {
	first, ok := t.linked[t.entry.link]
	if !ok {
		return false
	}
	info, err := t.top.Lstat(first.path)
	if err == nil && !isUnchanged(first.info, info) {
		err = errors.New("its other name has changed")
	}
	if err == nil {
		err = t.top.Link(first.path, t.entry.path)
	}
	if err != nil {
		t.lose(t.entry, "it is a copy, as its hard link is", err)
	}
	return err == nil
}

// count notes that the current file is in place.
func (t *tree) count(files *int64, bytes int64) error {
	e := t.entry
	if e.torn {
		return errTorn
	}
	*files, t.totals.Bytes = *files+1, t.totals.Bytes+bytes
	if e.link != "" {
		if info, err := t.folder().root.Lstat(path.Base(e.path)); err == nil {
			t.linked[e.link] = restoredName{e.path, info}
		}
	}
	return nil
}

// write adds data to the current file, or with none a hole.
func (t *tree) write(data []byte, length int64) error {
	t.done += length
	if t.observer.Progress(t.done); t.file == nil {
		return nil
	}
	err := t.file.writeSparse(data, t.offset)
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

func (t *tree) complete() error {
	dir, name := t.folder(), path.Base(t.entry.path)
	if err := cmp.Or(t.dress(t.file.File, t.entry), t.file.Close()); err != nil {
		return err
	}
	t.setTime(dir, t.file.name, t.entry)
	// The name was free when the download began, which may be long ago.
	if _, err := dir.root.Lstat(name); err == nil {
		return errInTheWay
	}
	if err := dir.root.Rename(t.file.name, name); err != nil {
		return err
	}
	t.file.release()
	t.file = nil
	return t.count(&t.totals.Files, t.size)
}

// close leaves what is unfinished for the next restore, if that could know it.
func (t *tree) close(finished bool) {
	if t.file != nil && canHold && t.size >= readBytes {
		t.file.leave()
	} else if t.file != nil {
		t.file.discard()
	}
	for len(t.folders) > 0 {
		t.leave(finished || !canHold)
	}
	t.tell(t.observer)
}
