package backup

import (
	"errors"
	"io/fs"
	"os"
	"path"
)

// ownerBits let a folder's owner add to it.
const ownerBits = 0o700

// openFolder is a folder that a restore is in. One that was there before stays as it is.
type openFolder struct {
	entry
	// root is nil if the folder could not be made.
	root   *os.Root
	handle *os.File

	// markIn holds the mark of a folder that a restore made and has not finished, or is nil.
	markIn *os.Root
	// restoredMode is set if the folder has the snapshot's mode and time, which it gets back once touched.
	restoredMode fs.FileMode
	touched      bool
}

func (f *openFolder) open(root *os.Root) (err error) {
	if f.handle, err = root.Open("."); err != nil {
		root.Close()
		return err
	}
	f.root = root
	return nil
}

// recognize finds out whether an earlier restore made the folder.
func (t *tree) recognize(f *openFolder, markIn *os.Root) {
	// Another user's mark must not hand over a folder.
	if mark, err := markIn.Lstat(t.markName(f.path)); err == nil && isOwnFile(mark) {
		f.markIn = markIn
	} else if info, err := f.handle.Stat(); err == nil && info.Mode().Perm() == f.mode.Perm() && inodeOf(info).modified.Equal(f.modified) {
		f.restoredMode = info.Mode()
	}
}

func (t *tree) markName(folder string) string { return t.partialName(folder + "/") }

func (t *tree) mark(f *openFolder, in *os.Root) error {
	mark, err := in.OpenFile(t.markName(f.path), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err == nil {
		err = mark.Close()
	} else if errors.Is(err, fs.ErrExist) {
		err = nil
	}
	if err == nil {
		f.markIn = in
	}
	return err
}

// touch comes before each change to the folder's names.
func (f *openFolder) touch() {
	if !f.touched && f.restoredMode != 0 && f.restoredMode&ownerBits != ownerBits {
		// If this fails, so does the change.
		_ = f.handle.Chmod(f.restoredMode | ownerBits)
	}
	f.touched = true
}

// enter makes or opens the folder f in parent. The mark comes first, so that no kill leaves a
// folder of ours without one.
func (t *tree) enter(parent, f *openFolder) error {
	name := path.Base(f.path)
	there, err := parent.root.Lstat(name)
	exists := err == nil
	if exists && !there.IsDir() {
		return errInTheWay
	}
	if !exists {
		parent.touch()
		if err := t.mark(f, parent.root); err != nil {
			return err
		}
		if err := parent.root.Mkdir(name, ownerBits); err != nil && !errors.Is(err, fs.ErrExist) {
			return errors.Join(err, parent.root.Remove(t.markName(f.path)))
		}
		if there, err = parent.root.Lstat(name); err != nil {
			return err
		}
	}
	root, err := parent.root.OpenRoot(name)
	if err != nil {
		return err
	}
	// OpenRoot would follow a link that has just taken the folder's place.
	if opened, err := root.Stat("."); err != nil || !os.SameFile(opened, there) {
		root.Close()
		return errInTheWay
	}
	if err = f.open(root); err == nil && exists {
		t.recognize(f, parent.root)
	}
	return err
}

// leave gives a finished folder its time and mode, which would have stood in the way of its files.
func (t *tree) leave(finished bool) {
	f := t.folder()
	if t.folders = t.folders[:len(t.folders)-1]; f.root == nil {
		return
	}
	defer f.root.Close()
	defer f.handle.Close()
	var err error
	switch {
	case f.markIn != nil && finished:
		err = t.finish(f)
	case f.restoredMode != 0 && f.touched:
		t.setTime(f, ".", f.entry)
		err = f.handle.Chmod(f.restoredMode)
	}
	if err != nil {
		t.report(f.entry, err)
	}
}

func (t *tree) finish(f *openFolder) error {
	// A mark that stays makes the next restore finish the folder again, which does no harm.
	unmark := func() { _ = f.markIn.Remove(t.markName(f.path)) }
	if f.markIn == f.root {
		unmark()
	} else {
		t.folder().touch()
		defer unmark()
	}
	// The folder that takes a single file has no entry.
	if f.kind != folder {
		return nil
	}
	t.setTime(f, ".", f.entry)
	return t.dress(f.handle, f.entry)
}
