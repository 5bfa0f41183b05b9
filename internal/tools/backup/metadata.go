package backup

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/pkg/xattr"

	"github.com/stowhub/stowhub/internal/tools/localtree"
)

var errNotRoot = errors.New("restore as root to have them")

// dresser gives restored files what they had beside their bytes. What the target cannot take costs no
// file, and is told once for each cause.
type dresser struct {
	asRoot bool
	losses map[string]loss
}

// loss counts the files that lack something, and names the first.
type loss struct {
	path  string
	count int
}

func (d *dresser) lose(e entry, what string, cause error) {
	text := fmt.Sprintf("%s not restored: %v", what, withoutPath(cause))
	if d.losses[text].count == 0 {
		d.losses[text] = loss{path: e.path}
	}
	d.losses[text] = loss{d.losses[text].path, d.losses[text].count + 1}
}

func (d *dresser) tell(observer Observer) {
	for _, text := range slices.Sorted(maps.Keys(d.losses)) {
		l := d.losses[text]
		if l.count > 1 {
			text += fmt.Sprintf(" (and %d more like it)", l.count-1)
		}
		if l.path == "" {
			l.path = "."
		}
		observer.Note(l.path, text)
	}
}

// setOwner returns the mode that the file may have: a setuid or setgid bit goes only with its owner.
func (d *dresser) setOwner(e entry, chown func(user, group int) error) fs.FileMode {
	switch {
	case d.asRoot && e.owner.known:
		err := chown(int(e.owner.user), int(e.owner.group))
		if err == nil {
			return e.mode
		}
		d.lose(e, "its owner, and any setuid or setgid bit, is", err)
	case e.mode&specialBits != 0:
		d.lose(e, "its setuid and setgid bits are", errNotRoot)
	case e.owner.known && int(e.owner.user) != os.Geteuid():
		d.lose(e, "its owner and group are", errNotRoot)
	}
	return e.mode &^ specialBits
}

// dress sets the owner first, since that clears capabilities and special bits.
func (d *dresser) dress(file *os.File, e entry) error {
	mode := d.setOwner(e, file.Chown)
	// An access list, in system.*, may take away the permission that user.* needs.
	for _, a := range slices.Backward(e.attributes) {
		err := errors.ErrUnsupported
		if xattr.XATTR_SUPPORTED {
			err = xattr.FSet(file, a.name, []byte(a.value))
		}
		if err != nil {
			d.lose(e, "its extended attribute "+a.name+" is", err)
		}
	}
	return file.Chmod(mode)
}

// setTime reads an unusual time back, since a file system takes the nearest that it has, silently.
func (d *dresser) setTime(dir *openFolder, name string, e entry) {
	err := localtree.SetModified(dir.handle, name, e.modified)
	if year := e.modified.Year(); err == nil && (year <= 1980 || year >= 2038) {
		if info, statErr := dir.root.Lstat(name); statErr == nil && inodeOf(info).modified.Sub(e.modified).Abs() > 2*time.Second {
			err = fmt.Errorf("this file system cannot hold the year %d", year)
		}
	}
	if err != nil {
		d.lose(e, "its modification time is", err)
	}
}
