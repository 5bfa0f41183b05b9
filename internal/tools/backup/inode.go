package backup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/pkg/xattr"
)

// inode is one state of a file. Equal ones are the same file, unchanged.
type inode struct {
	device, number, names uint64
	size                  int64
	owner                 owner
	modified, changed     time.Time
}

// tick is how long after a change another may leave the times as they are.
func (n inode) tick() time.Duration {
	if n.changed.Nanosecond() == 0 {
		return 2 * time.Second
	}
	return 20 * time.Millisecond
}

func describe(kind byte, path string, info fs.FileInfo) entry {
	n := inodeOf(info)
	return entry{kind: kind, path: path, mode: info.Mode() & keptBits, owner: n.owner, modified: n.modified, changed: n.changed}
}

// readAttributes returns a file's extended attributes, by name.
func readAttributes(file *os.File) (attributes []attribute, err error) {
	names, err := xattr.FList(file)
	if errors.Is(err, errors.ErrUnsupported) {
		return nil, nil
	}
	slices.Sort(names)
	room := maxAttributeBytes
	for _, name := range names {
		value, failure := xattr.FGet(file, name)
		switch size := attributeCost + len(name) + len(value); {
		case failure != nil:
			err = failure
		case size > room:
			err = fmt.Errorf("they have over %d MiB", maxAttributeBytes>>20)
		default:
			attributes, room = append(attributes, attribute{name, string(value)}), room-size
		}
	}
	return attributes, err
}

// withoutPath drops what the message that names the file would repeat.
func withoutPath(err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		return inner.Err
	}
	if inner, ok := errors.AsType[*os.LinkError](err); ok {
		return inner.Err
	}
	if inner, ok := errors.AsType[*xattr.Error](err); ok {
		return inner.Err
	}
	return err
}
