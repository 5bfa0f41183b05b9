package tree

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/base/mediatype"
)

const parallelMoves = 8

// Permit says whether a thing may be moved from one path to another.
type Permit func(kind Kind, from, to string) error

// move is one node's part of a rename. A hub cannot rename, so all is copied and only then deleted.
type move struct {
	node *Node
	// replaced is what has the new name now, or nil.
	replaced *Node
	from, to string
	// hasMark is set if the hub has a mark under the new name.
	hasMark bool

	sourceETag string
	result     outcome
	// What has been made under the new name.
	copied, marked bool
}

// Rename moves a name of the folder n to the folder target.
func (n *Node) Rename(name string, target *Node, newName string, mayReplace bool, permit Permit) error {
	t, source := n.tree, n.child(name)
	if source == nil {
		return syscall.ENOENT
	}
	replaced := target.child(newName)
	if replaced != nil && !mayReplace {
		return syscall.EEXIST
	}
	if source.Attr().Kind == Folder {
		t.layout.Lock()
		defer t.layout.Unlock()
		if err := source.list(); err != nil {
			return err
		}
	} else {
		// The kernel keeps two renames of one file apart, so the order of the turns is free.
		defer source.hold()()
		if replaced != nil {
			defer replaced.takeTurn()()
		}
	}
	if source.gone || (replaced != nil && (replaced.gone || (replaced.attr.Kind == Folder) != (source.attr.Kind == Folder))) {
		return syscall.ESTALE
	}
	if replaced != nil {
		if err := replaced.checkEmpty(); err != nil {
			return err
		}
	}
	var moves []*move
	t.locked(func() {
		moves = source.plan(nil, source.pathLocked(), path.Join(target.pathLocked(), newName))
		moves[0].replaced, moves[0].hasMark = replaced, (replaced != nil && replaced.marked) || target.strayMarks[newName]
	})
	top := moves[0]
	if err := checkName(top.to); err != nil {
		return err
	}
	for _, m := range moves {
		if err := permit(m.node.attr.Kind, m.from, m.to); err != nil {
			return err
		}
	}
	err := eachMove(moves, (*move).copy)
	if err == nil {
		err = eachMove(moves, (*move).deleteSource)
	} else if source.attr.Kind == Folder {
		// mv tries again, and would take a half-made folder for one to move into.
		err = errors.Join(err, eachMove(moves, (*move).deleteCopy))
	}
	t.locked(func() {
		if err != nil {
			top.abandon(target)
			return
		}
		for _, m := range moves {
			m.finish(m == top && n == target)
		}
		source.link(target, newName)
	})
	if err == nil {
		target.tidy()
		n.tidy()
	}
	return err
}

// plan needs mu.
func (n *Node) plan(moves []*move, from, to string) []*move {
	moves = append(moves, &move{node: n, from: from, to: to})
	for name, child := range n.children {
		moves = child.plan(moves, path.Join(from, name), path.Join(to, name))
	}
	return moves
}

// eachMove starts no further step after one has failed.
func eachMove(moves []*move, step func(*move) error) error {
	group, ctx := errgroup.WithContext(moves[0].node.tree.ctx)
	group.SetLimit(parallelMoves)
	for _, m := range moves {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return step(m)
		})
	}
	return group.Wait()
}

func (m *move) copy() error {
	n, t := m.node, m.node.tree
	wantsMark := n.marked
	if n.attr.Kind != Folder {
		if err := m.copyContent(); err != nil {
			return err
		}
		m.copied, wantsMark = true, n.attr.Kind == File && n.attr.Mode&ownerExecutes != 0
	}
	if m.hasMark != wantsMark {
		m.marked = wantsMark
		return t.setMark(n.attr.Kind, m.to, wantsMark)
	}
	return nil
}

func (m *move) copyContent() (err error) {
	n, content := m.node, m.node.draft
	if err := n.revalidate(); err != nil {
		return err
	}
	if n.stored != nil && n.stored.permanent {
		return errPermanent
	}
	if content != nil {
		m.sourceETag = n.saving().IfMatch
	} else {
		if content, err = n.download(); err != nil {
			return err
		}
		defer content.discard()
		m.sourceETag = n.stored.etag
	}
	opts := client.PutOptions{IfAbsent: true}
	if m.replaced != nil {
		if m.replaced.keepForReaders(); m.replaced.attr.Kind == n.attr.Kind {
			opts = m.replaced.replacing()
		}
	}
	// An editor's temporary name says nothing of the type.
	if own := n.replacing().ContentType; path.Ext(m.from) == path.Ext(m.to) && own != mediatype.Default {
		opts.ContentType = own
	} else {
		opts.ContentType = cmp.Or(opts.ContentType, mediatype.Of(m.to), own)
	}
	result, err := n.tree.store(n.attr.Kind, m.to, content.content(), opts)
	if err != nil {
		return err
	}
	m.result = result
	return result.conflict()
}

func (m *move) deleteCopy() (err error) {
	if m.copied {
		err = m.node.tree.deleteVersion(objectName(m.node.attr.Kind, m.to), m.result.ours.etag)
	}
	if err == nil && m.marked {
		err = m.node.tree.setMark(m.node.attr.Kind, m.to, false)
	}
	return err
}

func (m *move) deleteSource() (err error) {
	n, t := m.node, m.node.tree
	// A file and a link have different names on the hub, so the one has not replaced the other.
	if old := m.replaced; old != nil && old.attr.Kind != n.attr.Kind && old.stored != nil {
		err = t.deleteVersion(objectName(old.attr.Kind, m.to), old.replacing().IfMatch)
	}
	if err == nil && n.stored != nil {
		err = t.deleteVersion(objectName(n.attr.Kind, m.from), m.sourceETag)
	}
	if err == nil && n.marked {
		err = t.setMark(n.attr.Kind, m.from, false)
	}
	return err
}

// finish needs mu.
func (m *move) finish(withinFolder bool) {
	n := m.node
	if n.attr.Kind == Folder {
		return
	}
	n.noteSaved(m.sourceETag, m.result.ours)
	if n.marked, n.displacedFrom = n.wantsMark(), ""; withinFolder && n.seen != n.stored.etag {
		n.displacedFrom = path.Base(m.from)
	}
}

// abandon leaves it to the next listing to show what a failed rename has done. It needs mu.
func (m *move) abandon(target *Node) {
	m.node.freshUntil, m.node.parent.freshUntil, target.freshUntil = time.Time{}, time.Time{}, time.Time{}
	if m.result.aside == "" {
		return
	}
	if m.replaced == nil {
		m.replaced = m.node.tree.newNode(m.node.attr.Kind)
		m.replaced.link(target, path.Base(m.to))
	}
	m.replaced.seen = cmp.Or(m.replaced.replacing().IfMatch, neverSeen)
}

// keepDisplaced is for an editor that renames a file away, writes its own version under the name
// and deletes the first: if that had been changed elsewhere, it becomes a conflict copy.
func (n *Node) keepDisplaced() error {
	if n.displacedFrom == "" || n.parent.child(n.displacedFrom) == nil {
		return nil
	}
	content, err := n.download()
	if errors.Is(err, ErrChanged) {
		return nil
	}
	if err != nil {
		return err
	}
	defer content.discard()
	original := path.Join(n.parent.Path(), n.displacedFrom)
	aside, _, err := n.tree.putAside(n.attr.Kind, original, content.content(), mediatype.Of(original))
	if err == nil {
		n.tree.locked(func() { n.parent.freshUntil = time.Time{} })
		n.tree.opts.Warn(original, fmt.Errorf("%w, and that version is in %s", ErrChanged, aside))
	}
	return err
}
