package tree

import (
	"errors"
	"syscall"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/filetime"
)

var errNoTimes = errors.New("this hub keeps no modification times, so they last only while it is mounted; rsync needs --checksum")

// shown is the file's own time, or else the time of storing.
func (v version) shown() time.Time {
	if v.own.IsZero() {
		return v.modified
	}
	return v.own
}

// SetTime sets n's modification time. A folder's, and any on a hub that keeps none, lasts only for
// the life of the tree.
func (n *Node) SetTime(modified time.Time) error {
	defer n.hold()()
	switch {
	case n.tree.closed:
		return syscall.ENOTCONN
	case filetime.Parse(filetime.Format(modified)).IsZero():
		return syscall.EINVAL
	}
	if !n.tree.features.KeepsModified && n.attr.Kind != Folder {
		n.tree.toldOfTimes.Do(func() { n.tree.opts.Warn(n.Path(), errNoTimes) })
	}
	// The upload of a changed file takes the time along.
	if n.tree.features.SetsModified && n.stored != nil && !n.gone && !n.hasChanges() {
		if err := n.storeTime(modified); err != nil {
			return err
		}
	}
	n.tree.locked(func() { n.attr.Modified = modified })
	return nil
}

func (n *Node) storeTime(modified time.Time) error {
	t, v := n.tree, *n.stored
	stored, err := t.hub.SetModified(t.ctx, n.objectName(), modified, v.etag)
	if errors.Is(err, client.ErrPrecondition) || errors.Is(err, client.ErrNotFound) {
		// The kernel then tries once more, on the file that has the name now.
		_ = n.revalidate()
		return syscall.ESTALE
	}
	if err != nil {
		return err
	}
	t.locked(func() {
		if sameETag(n.seen, v.etag) {
			n.seen = stored.ETag
		}
		v.etag, v.own, v.knowsOwn = stored.ETag, modified, true
		n.stored = &v
	})
	return nil
}

// lacksTime reports whether the hub may keep a time for n that no listing has told. It needs mu.
func (n *Node) lacksTime() bool {
	return n.tree.features.KeepsModified && n.stored != nil && !n.stored.knowsOwn && n.writers == 0
}

// learnTime asks the hub itself, since a store that serves the reads does not tell.
func (n *Node) learnTime() error {
	if !n.lacksTime() {
		return nil
	}
	metadata, err := n.tree.hub.Metadata(n.tree.reads, n.objectName())
	if err == nil {
		v := *n.stored
		v.own, v.knowsOwn = filetime.Parse(drivers.Metadata(metadata).Get(filetime.MetadataName)), true
		n.tree.locked(func() { n.adopt(v) })
	}
	return err
}

// timeForNewName is the time to send with a rename, or zero to keep the hub's. A file without one
// of its own would otherwise seem to have changed.
func (n *Node) timeForNewName() time.Time {
	if n.hasChanges() || n.stored.knowsOwn {
		return n.attr.Modified
	}
	return time.Time{}
}
