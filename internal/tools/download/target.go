package download

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

var (
	errFileAndFolder = errors.New("not saved: the name is both a file and a folder; get the file by itself, under another name")
	errReplaceKey    = errors.New("not saved: it would replace the private key")
)

// targetFolder receives downloads. No name and no link leads a write out of it.
type targetFolder struct {
	root      *os.Root
	isKeyFile func(fs.FileInfo) bool
}

func openTarget(folder string, isKeyFile func(fs.FileInfo) bool) (*targetFolder, error) {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(folder)
	if err != nil {
		return nil, err
	}
	return &targetFolder{root: root, isKeyFile: isKeyFile}, nil
}

func (t *targetFolder) Close() error { return t.root.Close() }

func temporaryName() string { return ".stowhub-" + rand.Text() }

// replace puts content at name only once all of it is on disk.
func (t *targetFolder) replace(name string, content io.Reader) (int64, error) {
	mode := fs.FileMode(0o666)
	old, err := t.root.Lstat(name)
	keepMode := err == nil && old.Mode().IsRegular()
	switch {
	case err != nil:
	case old.IsDir():
		return 0, errFileAndFolder
	case t.isKeyFile(old):
		return 0, errReplaceKey
	case keepMode:
		mode = old.Mode().Perm()
	}
	if err := t.root.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return 0, err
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
	if err = errors.Join(err, file.Close()); err == nil {
		err = t.root.Rename(temporary, name)
	}
	if err != nil {
		_ = t.root.Remove(temporary)
	}
	return size, err
}

// ignoresCase reports whether "a" and "A" are one file here, as is usual on macOS and Windows.
func (t *targetFolder) ignoresCase() bool {
	probe := temporaryName()
	if t.root.WriteFile(probe, nil, 0o600) != nil {
		return false
	}
	defer func() { _ = t.root.Remove(probe) }()
	_, err := t.root.Lstat(strings.ToUpper(probe))
	return err == nil
}
