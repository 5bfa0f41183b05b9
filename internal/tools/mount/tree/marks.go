package tree

import (
	"fmt"
	"strings"

	"github.com/stowhub/stowhub/client"
)

// wantsMark needs mu.
func (n *Node) wantsMark() bool {
	if n.attr.Kind != Folder {
		return n.attr.Kind == File && n.stored != nil && n.attr.Mode&ownerExecutes != 0
	}
	for _, child := range n.children {
		if child.stored != nil || child.attr.Kind == Folder {
			return false
		}
	}
	return n.parent != nil && n.slashMark == nil
}

// settleMark gives n a mark on the hub if, and only if, it needs one.
func (n *Node) settleMark() error {
	var wanted bool
	if n.tree.locked(func() { wanted = n.wantsMark() }); n.gone || wanted == n.marked {
		return nil
	}
	err := n.tree.setMark(n.attr.Kind, n.Path(), wanted)
	if err == nil {
		n.tree.locked(func() { n.marked = wanted })
	}
	return err
}

// tidy follows a change in the folder n, which has succeeded whatever becomes of the mark.
func (n *Node) tidy() {
	defer n.takeTurn()()
	if err := n.settleMark(); err != nil {
		n.tree.opts.Warn(n.Path(), fmt.Errorf("cannot note whether the folder is empty: %w", err))
	}
}

func (t *Tree) setMark(kind Kind, name string, wanted bool) error {
	if !wanted {
		return t.delete(markName(kind, name))
	}
	_, err := t.hub.Put(t.ctx, markName(kind, name), strings.NewReader(""), client.PutOptions{})
	return err
}

// noteStrayMark lets the next file of that name remove the mark. It needs mu.
func (n *Node) noteStrayMark(name string, exists bool) {
	if !exists {
		return
	}
	if n.strayMarks == nil {
		n.strayMarks = map[string]bool{}
	}
	n.strayMarks[name] = true
}
