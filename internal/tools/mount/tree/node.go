package tree

import (
	"cmp"
	"path"
	"sync"
	"syscall"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/base/etags"
)

// Kind is what a Node is.
type Kind uint8

// Where the hub has several things of one name, the later kind hides the earlier.
const (
	Link Kind = iota + 1
	File
	Folder
)

const (
	ownerExecutes = 0o100
	allExecute    = 0o111
)

var defaultModes = map[Kind]uint32{Link: 0o777, File: 0o644, Folder: 0o755}

// Attr describes a Node. ID and Kind never change.
type Attr struct {
	ID       uint64
	Kind     Kind
	Mode     uint32
	Size     int64
	Modified time.Time
}

// Node is a file, a link or a folder. Whoever holds its turn may read its fields without mu, but
// for a folder's children and times, since a listing leaves a busy node alone.
type Node struct {
	tree *Tree
	turn sync.Mutex
	busy bool
	attr Attr

	parent *Node
	name   string
	// gone is set once the node has lost its name.
	gone bool
	// marked is set while the hub has the node's mark; see markName.
	marked bool

	children map[string]*Node
	// slashMark is the folder's S3 marker, whose name ends in "/", or nil.
	slashMark *version
	// strayMarks are the names whose file was deleted elsewhere, and whose mark was not.
	strayMarks map[string]bool
	freshUntil time.Time

	// stored is nil until the hub has the file.
	stored *version
	// seen is the ETag that this tree last read or wrote. A write replaces no other version.
	seen string
	// displacedFrom is the name of which a rename took away a version that was never seen.
	displacedFrom    string
	handles, writers int
	// isNew is set from the file's creation here until its writers have closed it.
	isNew      bool
	draft      *draft
	linkTarget string
}

// version is one state of a file on the hub.
type version struct {
	etag, contentType string
	// size is negative if the hub has not told it.
	size int64
	// modified is the time of storing, and own the file's own, or zero.
	modified, own time.Time
	// knowsOwn is set if a zero own means that the hub has none.
	knowsOwn  bool
	permanent bool
}

func versionOf(info client.FileInfo) version {
	return version{
		etag: info.ETag, contentType: info.ContentType, size: info.Size, permanent: info.Permanent,
		modified: info.ModTime, own: info.Modified, knowsOwn: !info.Modified.IsZero(),
	}
}

// is compares sizes where a hub gives no ETags.
func (v version) is(other version) bool {
	if v.etag == "" || other.etag == "" {
		return v.size == other.size || v.size < 0 || other.size < 0
	}
	return sameETag(v.etag, other.etag)
}

func sameETag(a, b string) bool { return etags.Unquote(a) == etags.Unquote(b) }

// newNode needs mu.
func (t *Tree) newNode(kind Kind) *Node {
	t.lastID++
	n := &Node{tree: t, attr: Attr{ID: t.lastID, Kind: kind, Mode: defaultModes[kind]}}
	if kind == Folder {
		n.children, n.attr.Modified = map[string]*Node{}, time.Now()
	}
	return n
}

// Attr returns what is known of n, without asking the hub.
func (n *Node) Attr() Attr {
	n.tree.mu.Lock()
	defer n.tree.mu.Unlock()
	return n.attr
}

// Path returns n's name in the bucket, or the last that it had. The root's is "".
func (n *Node) Path() string {
	n.tree.mu.Lock()
	defer n.tree.mu.Unlock()
	return n.pathLocked()
}

func (n *Node) pathLocked() string {
	if n.parent == nil {
		return ""
	}
	return path.Join(n.parent.pathLocked(), n.name)
}

// hold begins an operation on n.
func (n *Node) hold() (release func()) {
	n.tree.layout.RLock()
	endTurn := n.takeTurn()
	return func() {
		endTurn()
		n.tree.layout.RUnlock()
	}
}

func (n *Node) takeTurn() (end func()) {
	n.turn.Lock()
	n.tree.locked(func() { n.busy = true })
	return func() {
		n.tree.locked(func() {
			n.busy = false
			n.noteChange()
		})
		n.turn.Unlock()
	}
}

// noteChange needs mu.
func (n *Node) noteChange() {
	if n.tree.changed != nil {
		n.tree.changed[n.pathLocked()] = true
	}
}

// link gives n a name in folder, in place of whatever had it. It needs mu.
func (n *Node) link(folder *Node, name string) {
	if n.parent != nil {
		n.unlink()
	}
	if replaced := folder.children[name]; replaced != nil {
		replaced.unlink()
	}
	n.parent, n.name, n.gone = folder, name, false
	folder.children[name], folder.attr.Modified = n, time.Now()
	delete(folder.strayMarks, name)
	n.noteChange()
	folder.noteChange()
}

// unlink needs mu.
func (n *Node) unlink() {
	if !n.gone {
		n.gone, n.parent.attr.Modified = true, time.Now()
		delete(n.parent.children, n.name)
		n.noteChange()
		n.parent.noteChange()
	}
}

// vanish is unlink for a file that was deleted elsewhere, where it may be about to be replaced.
func (n *Node) vanish() {
	if n.unlink(); n.seen != "" {
		n.tree.formerlySeen.Add(n.pathLocked(), n.seen)
	}
}

// adopt takes in what the hub says of n, and returns the node that now has n's name. That is a new
// one if the file changed while it was open, so that no reader gets parts of two versions. It needs mu.
func (n *Node) adopt(v version) *Node {
	if n.stored != nil && n.stored.is(v) {
		v.etag, v.contentType = cmp.Or(v.etag, n.stored.etag), cmp.Or(v.contentType, n.stored.contentType)
		if v.size < 0 {
			v.size = n.stored.size
		}
		if !v.knowsOwn {
			v.own, v.knowsOwn = n.stored.own, n.stored.knowsOwn && v.modified.Equal(n.stored.modified)
		}
		if !v.own.Equal(n.stored.own) {
			n.attr.Modified = v.shown()
		}
		n.stored, n.attr.Size = &v, max(v.size, 0)
		return n
	}
	if n.handles > 0 {
		n = n.successor()
	}
	// Editors notice a change by its time, and that of storing has only whole seconds.
	if n.stored = &v; !v.own.IsZero() || v.modified.After(n.attr.Modified) {
		n.attr.Modified = v.shown()
	} else {
		n.attr.Modified = time.Now()
	}
	n.attr.Size, n.linkTarget = max(v.size, 0), ""
	return n
}

// successor hands n's name to a new node. It needs mu.
func (n *Node) successor() *Node {
	next := n.tree.newNode(n.attr.Kind)
	next.attr.Mode, next.attr.Modified, next.marked, next.seen = n.attr.Mode, n.attr.Modified, n.marked, n.seen
	next.link(n.parent, n.name)
	return next
}

// SetMode sets n's permission bits. The hub keeps only whether a file is executable.
func (n *Node) SetMode(mode uint32) error {
	defer n.hold()()
	if n.tree.closed {
		return syscall.ENOTCONN
	}
	before := n.attr.Mode
	n.tree.locked(func() { n.attr.Mode = mode })
	err := n.settleMark()
	if err != nil {
		n.tree.locked(func() { n.attr.Mode = before })
	}
	return err
}
