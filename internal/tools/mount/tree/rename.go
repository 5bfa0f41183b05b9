package tree

import (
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
	err := eachMove(moves, (*move).makeTarget)
	if err == nil {
		err = eachMove(moves, (*move).deleteSource)
	} else if source.attr.Kind == Folder {
		// mv tries again, and would take a half-made folder for one to move into.
		err = errors.Join(err, eachMove(moves, (*move).undo))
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
	opts := client.PutOptions{ContentType: mediatype.Of(original), ContentEncoding: content.encoding, Modified: n.attr.Modified}
	aside, _, err := n.tree.putAside(n.attr.Kind, original, content.content(), opts)
	if err == nil {
		n.tree.locked(func() { n.parent.freshUntil = time.Time{} })
		n.tree.opts.Warn(original, fmt.Errorf("%w, and that version is in %s", ErrChanged, aside))
	}
	return err
}
