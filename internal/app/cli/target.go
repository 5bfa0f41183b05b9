package cli

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/unicode/norm"
)

var (
	errUnsafeName    = errors.New("not saved: the name is not a path inside the target folder")
	errFileAndFolder = errors.New("not saved: the name is both a file and a folder; get the file by itself, under another name")
	errReplaceKey    = errors.New("not saved: it would replace the private key")
)

// targetFolder receives downloads. No name and no link leads a write out of it.
type targetFolder struct {
	root      *os.Root
	isKeyFile func(fs.FileInfo) bool
}

func (a *app) openTarget(folder string) (*targetFolder, error) {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(folder)
	if err != nil {
		return nil, err
	}
	return &targetFolder{root: root, isKeyFile: a.isKeyFile}, nil
}

func (t *targetFolder) close() { _ = t.root.Close() }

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

// checkLocalName refuses a listed name that is not a plain relative path on this system.
func checkLocalName(name string) error {
	if _, err := filepath.Localize(name); err != nil || name == "." {
		return errUnsafeName
	}
	return nil
}

// findClashes returns the names that a hub can hold beside the others but a folder cannot.
func findClashes(names []string, ignoreCase bool) map[string]error {
	onDisk := func(name string) string {
		if ignoreCase {
			return strings.ToLower(norm.NFC.String(name))
		}
		return name
	}
	folders := map[string]bool{}
	for _, name := range names {
		for i, char := range name {
			if char == '/' && checkLocalName(name) == nil {
				folders[onDisk(name[:i])] = true
			}
		}
	}
	clashes := map[string]error{}
	owners := map[string]string{}
	for _, name := range names {
		path := onDisk(name)
		if owner, taken := owners[path]; taken {
			clashes[name] = fmt.Errorf("not saved: this file system cannot tell the name from %s", owner)
		} else if folders[path] {
			clashes[name] = errFileAndFolder
		} else {
			owners[path] = name
		}
	}
	return clashes
}
