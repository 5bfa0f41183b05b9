package tree

import (
	"cmp"
	"errors"
	"path"
	"slices"
	"syscall"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/base/mediatype"
)

// move is one node's part of a rename. What the hub cannot move is copied, and deleted only once
// every node has its new name.
type move struct {
	node *Node
	// replaced is what has the new name now, or nil.
	replaced *Node
	from, to string
	// hasMark is set if the hub has a mark under the new name.
	hasMark bool

	sourceETag string
	result     outcome
	// carried is what the hub has moved.
	carried []carried
	// What has been uploaded under the new name.
	copied, marked bool
}

type carried struct{ from, to, etag string }

func (m *move) carry(from, to string, opts client.CopyOptions) (etag string, err error) {
	t := m.node.tree
	stored, err := t.hub.Move(t.ctx, from, to, opts)
	if err == nil {
		m.carried = append(m.carried, carried{from, to, stored.ETag})
	}
	return stored.ETag, err
}

func (m *move) hasCarried(name string) bool {
	return slices.ContainsFunc(m.carried, func(c carried) bool { return c.from == name })
}

// carryMark reports whether the hub has moved a mark, which unlike a new one needs no room.
func (m *move) carryMark(from, to string) bool {
	_, err := m.carry(from, to, client.CopyOptions{IfAbsent: true})
	return err == nil
}

func (m *move) makeTarget() error {
	n, kind := m.node, m.node.attr.Kind
	wantsMark := n.marked
	if kind != Folder {
		if err := m.moveContent(); err != nil {
			return err
		}
		wantsMark = kind == File && n.attr.Mode&ownerExecutes != 0
	} else if n.slashMark != nil && !m.carryMark(m.from+"/", m.to+"/") {
		wantsMark = wantsMark || len(n.children) == 0
	}
	if m.hasMark == wantsMark || (wantsMark && n.marked && m.carryMark(markName(kind, m.from), markName(kind, m.to))) {
		return nil
	}
	m.marked = wantsMark
	return n.tree.setMark(kind, m.to, wantsMark)
}

func (m *move) moveContent() error {
	n := m.node
	if err := n.revalidate(); err != nil {
		return err
	}
	if n.stored != nil && n.stored.permanent {
		return errPermanent
	}
	if n.hasChanges() {
		if err := n.draft.checkWhole(); err != nil {
			return err
		}
	} else if n.stored == nil {
		return syscall.ESTALE
	}
	opts := m.targetOptions()
	if n.tree.features.Copies && !n.hasChanges() {
		// If the new name has changed elsewhere, the upload finds out what to keep.
		if err := m.moveOnHub(opts); !errors.Is(err, client.ErrPrecondition) {
			return err
		}
	}
	return m.upload(opts)
}

func (m *move) targetOptions() client.PutOptions {
	n, opts := m.node, client.PutOptions{IfAbsent: true}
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
	opts.Modified = n.timeForNewName()
	return opts
}

func (m *move) moveOnHub(opts client.PutOptions) error {
	kind, v := m.node.attr.Kind, *m.node.stored
	etag, err := m.carry(objectName(kind, m.from), objectName(kind, m.to), client.CopyOptions{
		SourceETag: v.etag, IfMatch: opts.IfMatch, IfAbsent: opts.IfAbsent, ContentType: opts.ContentType, Modified: opts.Modified,
	})
	if errors.Is(err, client.ErrSourceChanged) || errors.Is(err, client.ErrNotFound) {
		return syscall.ESTALE
	}
	if err != nil {
		return err
	}
	m.sourceETag, v.etag, v.contentType = v.etag, etag, cmp.Or(opts.ContentType, v.contentType)
	m.result.ours = v
	return nil
}

func (m *move) upload(opts client.PutOptions) (err error) {
	n, t, content := m.node, m.node.tree, m.node.draft
	if n.hasChanges() {
		m.sourceETag = n.saving().IfMatch
	} else {
		if content, err = n.download(); err != nil {
			return err
		}
		defer content.discard()
		m.sourceETag, opts.ContentEncoding = n.stored.etag, content.encoding
		if opts.Metadata, err = t.hub.Metadata(t.ctx, n.objectName()); err != nil {
			return err
		}
	}
	result, err := t.store(n.attr.Kind, m.to, content.content(), opts)
	if err != nil {
		return err
	}
	m.result, m.copied = result, result.aside == ""
	return result.conflict()
}

// undo takes back makeTarget.
func (m *move) undo() (err error) {
	t := m.node.tree
	for _, c := range m.carried {
		_, failure := t.hub.Move(t.ctx, c.to, c.from, client.CopyOptions{SourceETag: c.etag, IfAbsent: true})
		err = errors.Join(err, failure)
	}
	if err == nil && m.copied {
		err = t.deleteVersion(objectName(m.node.attr.Kind, m.to), m.result.ours.etag)
	}
	if err == nil && m.marked {
		err = t.setMark(m.node.attr.Kind, m.to, false)
	}
	return err
}

func (m *move) deleteSource() (err error) {
	n, t, kind := m.node, m.node.tree, m.node.attr.Kind
	// A file and a link have different names on the hub, so the one has not replaced the other.
	if old := m.replaced; old != nil && old.attr.Kind != kind && old.stored != nil {
		err = t.deleteVersion(objectName(old.attr.Kind, m.to), old.replacing().IfMatch)
	}
	if err == nil && n.stored != nil && m.copied {
		err = t.deleteVersion(objectName(kind, m.from), m.sourceETag)
	}
	if err == nil && n.marked && !m.hasCarried(markName(kind, m.from)) {
		err = t.setMark(kind, m.from, false)
	}
	if err == nil && n.slashMark != nil && !m.hasCarried(m.from+"/") {
		err = t.deleteVersion(m.from+"/", n.slashMark.etag)
	}
	return err
}

// finish needs mu.
func (m *move) finish(withinFolder bool) {
	n := m.node
	if n.attr.Kind == Folder {
		if n.slashMark != nil && !m.hasCarried(m.from+"/") {
			n.slashMark, n.marked = nil, n.marked || m.marked
		}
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
