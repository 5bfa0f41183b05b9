package tree

import (
	"cmp"
	"errors"
	"io"
	"path"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/stowhub/stowhub/client"
)

// maxLinkBytes is Linux's limit.
const maxLinkBytes = 4095

// Entry is a name in a folder.
type Entry struct {
	Name string
	Attr
}

// Entries returns what the folder n holds, in order.
func (n *Node) Entries() (entries []Entry, err error) {
	n.tree.layout.RLock()
	defer n.tree.layout.RUnlock()
	if err := n.refresh(); err != nil {
		return nil, err
	}
	n.tree.locked(func() {
		for name, child := range n.children {
			entries = append(entries, Entry{name, child.attr})
		}
	})
	slices.SortFunc(entries, func(a, b Entry) int { return cmp.Compare(a.Name, b.Name) })
	return entries, nil
}

func (n *Node) child(name string) (child *Node) {
	n.tree.locked(func() { child = n.children[name] })
	return child
}

// Lookup finds a name in the folder n.
func (n *Node) Lookup(name string) (*Node, error) {
	// Every path passes through the root, whose listing is that of the whole bucket.
	if child := n.child(name); child != nil && child.Attr().Kind == Folder {
		return child, nil
	}
	n.tree.layout.RLock()
	defer n.tree.layout.RUnlock()
	if err := n.refresh(); err != nil {
		return nil, err
	}
	child, lacksSize, lacksTime := n.child(name), false, false
	if child == nil {
		return nil, syscall.ENOENT
	}
	// An old hub lists only names.
	if n.tree.locked(func() { lacksSize = child.stored != nil && child.stored.size < 0 }); lacksSize {
		defer child.takeTurn()()
		return child, child.revalidate()
	}
	if n.tree.locked(func() { lacksTime = child.lacksTime() }); lacksTime {
		defer child.takeTurn()()
		return child, child.learnTime()
	}
	return child, nil
}

// add makes a node in the folder n, and calls finish during its turn. If that fails, the node goes again.
func (n *Node) add(name string, kind Kind, mode uint32, finish func(*Node) error) (child *Node, err error) {
	t := n.tree
	t.layout.RLock()
	defer t.layout.RUnlock()
	if err := checkName(path.Join(n.Path(), name)); err != nil {
		return nil, err
	}
	t.locked(func() { child = t.newNode(kind) })
	defer child.takeTurn()()
	t.locked(func() {
		switch {
		case t.closed:
			err = syscall.ENOTCONN
		case n.gone:
			err = syscall.ENOENT
		case n.children[name] != nil:
			err = syscall.EEXIST
		default:
			child.attr.Mode, child.attr.Modified, child.freshUntil = mode, time.Now(), time.Now().Add(minFreshness)
			child.marked = kind == File && n.strayMarks[name]
			child.link(n, name)
			t.formerlySeen.Remove(child.pathLocked())
		}
	})
	if err != nil {
		return nil, err
	}
	if err := finish(child); err != nil {
		t.locked(child.unlink)
		return nil, err
	}
	n.tidy()
	return child, nil
}

// MakeFolder makes an empty folder in n.
func (n *Node) MakeFolder(name string, mode uint32) (*Node, error) {
	return n.add(name, Folder, mode, (*Node).settleMark)
}

// MakeLink makes a symbolic link in n.
func (n *Node) MakeLink(name, target string) (*Node, error) {
	return n.add(name, Link, defaultModes[Link], func(link *Node) error {
		content := io.NewSectionReader(strings.NewReader(target), 0, int64(len(target)))
		stored, err := n.tree.put(objectName(Link, link.Path()), content, client.PutOptions{IfAbsent: true, Modified: link.attr.Modified})
		if err == nil {
			n.tree.locked(func() { link.adopt(stored).linkTarget = target })
		}
		return err
	})
}

// ReadLink returns the target of the link n.
func (n *Node) ReadLink() (string, error) {
	defer n.hold()()
	if n.linkTarget == "" {
		file, err := n.get(client.Range{})
		if err != nil {
			return "", err
		}
		defer file.Body.Close()
		target, err := io.ReadAll(io.LimitReader(file.Body, maxLinkBytes+1))
		if err != nil {
			return "", err
		}
		if len(target) > maxLinkBytes {
			return "", syscall.ENAMETOOLONG
		}
		n.tree.locked(func() { n.linkTarget = string(target) })
	}
	return n.linkTarget, nil
}

// Remove deletes a file, a link or an empty folder from n.
func (n *Node) Remove(name string) error {
	child := n.child(name)
	if child == nil {
		return syscall.ENOENT
	}
	defer child.hold()()
	if child.gone {
		return syscall.ESTALE
	}
	if err := child.checkEmpty(); err != nil {
		return err
	}
	if err := child.keepDisplaced(); err != nil {
		return err
	}
	child.keepForReaders()
	t, kind, at := n.tree, child.attr.Kind, child.Path()
	if err := child.deleteStored(); err != nil {
		return err
	}
	if child.marked {
		if err := t.setMark(kind, at, false); err != nil {
			return err
		}
	}
	t.locked(child.unlink)
	n.tidy()
	return nil
}

// deleteStored deletes, where the hub can tell, only the version that the tree has shown.
func (n *Node) deleteStored() error {
	switch t := n.tree; {
	case n.slashMark != nil:
		return t.deleteVersion(n.Path()+"/", n.slashMark.etag)
	case n.stored == nil:
		return nil
	case !t.features.DeletesIfMatch:
		return t.delete(n.objectName())
	}
	err := n.tree.deleteIfMatch(n.objectName(), n.stored.etag)
	if errors.Is(err, ErrChanged) {
		// A second delete is then of the version that has been reported.
		_ = n.revalidate()
	}
	return err
}

// checkEmpty passes anything but a folder with entries.
func (n *Node) checkEmpty() (err error) {
	if n.attr.Kind != Folder {
		return nil
	}
	if err := n.refresh(); err != nil {
		return err
	}
	n.tree.locked(func() {
		if len(n.children) > 0 {
			err = syscall.ENOTEMPTY
		}
	})
	return err
}
