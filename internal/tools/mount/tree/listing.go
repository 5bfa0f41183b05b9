package tree

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/marker"
)

const (
	maxListedFiles = 1_000_000
	// A listing is trusted for minFreshness, or for costFactor times as long as it took.
	minFreshness = time.Second
	costFactor   = 10
)

var (
	errTooManyFiles = fmt.Errorf("the bucket has over %d files, which is more than a mount holds", maxListedFiles)
	errHidden       = errors.New("a file of this name is not shown; 'stowhub get' reaches it")
)

// listed is what a listing found under one name. Its kind is 0 if that is only a mark.
type listed struct {
	kind      Kind
	version   version
	marked    bool
	hides     bool
	slashMark *version
	children  map[string]*listed
}

// add enters one of the hub's names, and reports whether a folder can show it.
func (folder *listed) add(name string, v version) bool {
	if name == "" || strings.HasSuffix(name, "/") {
		return folder.addSlashMark(name, v)
	}
	segments := strings.Split(name, "/")
	base := segments[len(segments)-1]
	plain, isLink := strings.CutSuffix(base, marker.LinkSuffix)
	plain, isExecMark := strings.CutSuffix(plain, marker.ExecSuffix)
	if segments[len(segments)-1] = plain; (isLink && isExecMark) || (v.size > 0 && (isExecMark || base == marker.FolderName)) || slices.ContainsFunc(segments, isNoFileName) {
		return false
	}
	if isExecMark {
		// A mark whose file another program deleted must not keep folders in being.
		for _, segment := range segments {
			folder = folder.child(segment)
		}
		folder.marked = folder.marked || folder.kind != Folder
		return true
	}
	for _, segment := range segments[:len(segments)-1] {
		folder = folder.child(segment)
		folder.become(Folder, version{})
	}
	switch {
	case base == marker.FolderName:
		folder.marked = true
	case isLink:
		folder.child(plain).become(Link, v)
	default:
		folder.child(plain).become(File, v)
	}
	return true
}

// addSlashMark enters a folder as S3 clients make it. One with content stays when its folder is removed.
func (folder *listed) addSlashMark(name string, v version) bool {
	segments := strings.Split(name, "/")
	if segments = segments[:len(segments)-1]; slices.ContainsFunc(segments, isNoFileName) {
		return false
	}
	for _, segment := range segments {
		folder = folder.child(segment)
		folder.become(Folder, version{})
	}
	if v.size <= 0 {
		folder.slashMark = &v
	}
	return v.size <= 0
}

func isNoFileName(segment string) bool {
	return segment == "" || segment == "." || segment == ".." || strings.ContainsRune(segment, 0)
}

func (folder *listed) child(name string) *listed {
	if folder.children == nil {
		folder.children = map[string]*listed{}
	}
	if folder.children[name] == nil {
		folder.children[name] = &listed{}
	}
	return folder.children[name]
}

func (folder *listed) become(kind Kind, v version) {
	folder.hides = folder.hides || (folder.kind != 0 && folder.kind != kind)
	if kind > folder.kind {
		folder.kind, folder.version, folder.marked = kind, v, folder.marked && kind == File
	}
}

// refresh lists the folder n unless a recent listing covers it.
func (n *Node) refresh() error {
	isFresh := func() (fresh bool) {
		n.tree.locked(func() { fresh = n.gone || time.Now().Before(n.freshUntil) })
		return fresh
	}
	if isFresh() {
		return nil
	}
	n.tree.listing.Lock()
	defer n.tree.listing.Unlock()
	if isFresh() {
		return nil
	}
	return n.list()
}

// list brings all under the folder n up to date: a hub cannot list one level alone.
func (n *Node) list() error {
	t, begun, changed := n.tree, time.Now(), map[string]bool{}
	var isFirst bool
	t.locked(func() { t.changed, isFirst = changed, t.lastID == t.root.attr.ID })
	prefix := strings.TrimPrefix(n.Path()+"/", "/")
	found, count, err := &listed{kind: Folder}, 0, error(nil)
	var file client.FileInfo
	for file, err = range t.hub.List(t.reads, client.ListOptions{Prefix: prefix, Stat: true}) {
		if count++; err == nil && count > maxListedFiles {
			err = errTooManyFiles
		}
		if err != nil {
			break
		}
		v := versionOf(file)
		if v.knowsOwn = v.knowsOwn || t.features.ListsModified; !found.add(file.Name[len(prefix):], v) && isFirst {
			t.opts.Warn(file.Name, errHidden)
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.changed = nil; err != nil {
		return err
	}
	m := merge{changed, time.Now().Add(max(minFreshness, costFactor*time.Since(begun)))}
	if m.folder(n, found); count == 0 && len(n.children) == 0 && n.parent != nil && !m.spares(n.parent, n.name) {
		n.unlink()
		n.parent.freshUntil = time.Time{}
	}
	return nil
}

// merge lays a listing over the tree, but not over what changed here while it was on its way.
type merge struct {
	changed    map[string]bool
	freshUntil time.Time
}

func (m merge) spares(folder *Node, name string) bool {
	n := folder.children[name]
	return (n != nil && (n.busy || n.writers > 0)) || (len(m.changed) > 0 && m.changed[path.Join(folder.pathLocked(), name)])
}

func (m merge) folder(n *Node, found *listed) {
	n.freshUntil = m.freshUntil
	clear(n.strayMarks)
	if n.parent != nil && !n.gone && !m.spares(n.parent, n.name) {
		n.marked, n.slashMark = found.marked, found.slashMark
	}
	for name := range n.children {
		if found.children[name] == nil {
			m.child(n, name, &listed{})
		}
	}
	for name, child := range found.children {
		m.child(n, name, child)
	}
}

func (m merge) child(folder *Node, name string, found *listed) {
	n := folder.children[name]
	if n != nil && n.attr.Kind == Folder {
		if m.folder(n, found); found.kind == Folder || len(n.children) > 0 {
			return
		}
	}
	if m.spares(folder, name) {
		return
	}
	if n != nil && n.attr.Kind != found.kind {
		n.vanish()
		n = nil
	}
	if found.kind == 0 {
		folder.noteStrayMark(name, found.marked)
		return
	}
	if n == nil {
		n = folder.tree.newNode(found.kind)
		if n.link(folder, name); found.hides {
			folder.tree.opts.Warn(n.pathLocked(), errHidden)
		}
		if folder.tree.formerlySeen.Len() > 0 {
			n.seen, _ = folder.tree.formerlySeen.Peek(n.pathLocked())
		}
	}
	if found.kind == Folder {
		m.folder(n, found)
		return
	}
	if n = n.adopt(found.version); found.kind == File && n.marked != found.marked {
		if n.marked, n.attr.Mode = found.marked, n.attr.Mode&^allExecute; n.marked {
			n.attr.Mode |= allExecute
		}
	}
}
