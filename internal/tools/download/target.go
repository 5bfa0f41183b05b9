package download

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/stowhub/stowhub/internal/tools/localtree"
)

var (
	errFileAndFolder = errors.New("not saved: the name is both a file and a folder; get the file by itself, under another name")
	errReplaceKey    = errors.New("not saved: it would replace the private key")
)

// Target is a folder that receives downloads. No name and no link leads a change out of it.
type Target struct {
	root      *os.Root
	isKeyFile func(fs.FileInfo) bool
	warn      func(name, warning string)
}

// attributes are what a file gets beside its content. The zero value asks for nothing.
type attributes struct {
	modified   time.Time
	executable bool
}

// Open creates a folder if need be, and holds it until the Downloader is closed.
func (d *Downloader) Open(folder string) (*Target, error) {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(folder)
	if err != nil {
		return nil, err
	}
	d.opened = append(d.opened, root)
	return &Target{root: root, isKeyFile: d.IsKeyFile, warn: d.Warn}, nil
}

// Path returns where a file of that name is.
func (t *Target) Path(name string) string { return filepath.Join(t.root.Name(), name) }

// Lstat describes a file, or a link itself.
func (t *Target) Lstat(name string) (fs.FileInfo, error) { return t.root.Lstat(name) }

// Remove deletes a file, a link or an empty folder.
func (t *Target) Remove(name string) error { return t.root.Remove(name) }

// SetTime sets a file's modification time.
func (t *Target) SetTime(name string, modified time.Time) error {
	folder, err := t.root.Open(filepath.Dir(name))
	if err != nil {
		return err
	}
	defer folder.Close()
	return localtree.SetModified(folder, filepath.Base(name), modified)
}

// MakeExecutable lets all who may read a file of that mode run it.
func (t *Target) MakeExecutable(name string, mode fs.FileMode) error {
	return t.root.Chmod(name, executable(mode.Perm()))
}

func executable(mode fs.FileMode) fs.FileMode { return mode | (mode&0o444)>>2 }

func temporaryName() string { return ".stowhub-" + rand.Text() }

// prepare makes the folders above name, and returns what it would replace, or nil.
func (t *Target) prepare(name string) (fs.FileInfo, error) {
	old, err := t.root.Lstat(name)
	switch {
	case err != nil:
		return nil, t.root.MkdirAll(filepath.Dir(name), 0o777)
	case old.IsDir():
		return nil, errFileAndFolder
	case t.isKeyFile(old):
		return nil, errReplaceKey
	}
	return old, nil
}

// replace puts content at name only once all of it is on disk.
func (t *Target) replace(name string, content io.Reader, wanted attributes) (int64, error) {
	old, err := t.prepare(name)
	if err != nil {
		return 0, err
	}
	mode, keepMode := fs.FileMode(0o666), old != nil && old.Mode().IsRegular()
	if keepMode {
		mode = old.Mode().Perm()
	}
	if wanted.executable {
		mode = executable(mode)
	}
	temporary := filepath.Join(filepath.Dir(name), temporaryName())
	file, err := t.root.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return 0, err
	}
	if keepMode {
		// This undoes the umask, on the file systems that have modes.
		_ = file.Chmod(mode)
	}
	size, err := io.Copy(file, content)
	if err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil && !wanted.modified.IsZero() {
		if err := t.SetTime(temporary, wanted.modified); err != nil {
			t.warn(t.Path(name), "its modification time is not kept: "+err.Error())
		}
	}
	if err == nil {
		err = t.root.Rename(temporary, name)
	}
	if err != nil {
		_ = t.root.Remove(temporary)
	}
	return size, err
}

// ignoresCase reports whether "a" and "A" are one file here, as is usual on macOS and Windows.
func (t *Target) ignoresCase() bool {
	probe := temporaryName()
	if t.root.WriteFile(probe, nil, 0o600) != nil {
		return false
	}
	defer func() { _ = t.root.Remove(probe) }()
	_, err := t.root.Lstat(strings.ToUpper(probe))
	return err == nil
}
