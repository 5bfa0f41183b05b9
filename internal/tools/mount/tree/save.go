package tree

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/base/mediatype"
)

const (
	maxUnsentBytes = 1 << 30
	// neverSeen is an ETag that no version has.
	neverSeen = `"unseen"`
)

// replacing returns the options of a write that takes n's place.
func (n *Node) replacing() client.PutOptions {
	if n.stored == nil {
		return client.PutOptions{ContentType: mediatype.Of(n.name), IfAbsent: true}
	}
	return client.PutOptions{ContentType: cmp.Or(n.stored.contentType, mediatype.Of(n.name)), IfMatch: cmp.Or(n.seen, n.stored.etag)}
}

// saving returns the options of the draft's upload. To append loses nothing, seen or not.
func (n *Node) saving() client.PutOptions {
	opts := n.replacing()
	if opts.Modified = n.attr.Modified; n.draft.extends {
		opts.IfMatch = n.stored.etag
	}
	return opts
}

// noteSaved needs mu.
func (n *Node) noteSaved(replacedETag string, ours version) {
	if n.seen == "" || sameETag(n.seen, replacedETag) {
		n.seen = ours.etag
	}
	n.stored = &ours
	if n.draft != nil {
		*n.draft = draft{file: n.draft.file, size: n.draft.size, extends: true, gap: n.draft.gap}
	}
}

// save uploads n's changes. After a conflict n is the conflict copy, so its writers go on there.
func (n *Node) save() error {
	if !n.hasChanges() || n.gone {
		return nil
	}
	if n.draft.refusal = n.draft.checkWhole(); n.draft.refusal != nil {
		return n.draft.refusal
	}
	opts := n.saving()
	result, err := n.tree.store(File, n.Path(), n.draft.content(), opts)
	if n.draft.refusal = err; err != nil {
		return err
	}
	n.tree.locked(func() {
		if result.aside != "" {
			n.successor().adopt(result.theirs).seen = cmp.Or(n.seen, opts.IfMatch, neverSeen)
			n.link(n.parent, result.aside)
			n.marked, n.seen = false, ""
		}
		n.noteSaved(opts.IfMatch, result.ours)
	})
	n.parent.tidy()
	return errors.Join(result.conflict(), n.settleMark())
}

var errUnfinished = errors.New("it was still being written")

// saveUnfinished stores a file whose writer has not closed it. Only one that was being appended to
// keeps its name, which must not serve the start of a file as if it were all.
func (n *Node) saveUnfinished() error {
	if n.draft.gap == nil && n.draft.extends && n.stored.size != 0 {
		err := n.save()
		return cmp.Or(err, fmt.Errorf("%w, and is stored as far as it got", errUnfinished))
	}
	defer n.withdrawEmptyStart()
	if err := n.draft.checkWhole(); err != nil {
		return err
	}
	if n.draft.size == 0 {
		n.draft.dirty = false
		return fmt.Errorf("%w, so the hub keeps what it had", errUnfinished)
	}
	aside, _, err := n.tree.putAside(File, n.Path(), n.draft.content(), n.saving())
	if err != nil {
		return err
	}
	n.draft.dirty = false
	return fmt.Errorf("%w, so what there is of it is in %s", errUnfinished, aside)
}

// withdrawEmptyStart is for a new file that cannot be finished. A shell closes a descriptor before
// it writes, which has stored the file empty.
func (n *Node) withdrawEmptyStart() {
	if !n.isNew || n.gone || n.stored == nil || n.stored.size != 0 {
		return
	}
	err := n.tree.deleteVersion(n.objectName(), n.stored.etag)
	if err == nil {
		n.tree.locked(func() { n.stored = nil })
		err = n.settleMark()
	}
	if err != nil {
		n.tree.opts.Warn(n.Path(), fmt.Errorf("its empty start stays on the hub: %w", err))
	}
}

// conclude follows the last try to store n, whose outcome no caller is left to hear. What the hub
// did not take goes to UnsentDir, since many programs ignore a failure of close.
func (n *Node) conclude(name string, outcome error) (stored bool) {
	d := n.draft
	if stored = !d.dirty || n.gone; !stored {
		if d.dirty = false; d.size == 0 {
			outcome = fmt.Errorf("not stored: %w", outcome)
		} else if kept, err := n.tree.keepUnsent(name, d); err != nil {
			outcome = fmt.Errorf("not stored: %w; and not kept: %w", outcome, err)
		} else {
			outcome = fmt.Errorf("not stored, and kept in %s: %w", kept, outcome)
		}
	}
	if outcome != nil && !n.gone {
		n.tree.opts.Warn(name, outcome)
	}
	return stored
}

var errUnsentLimit = fmt.Errorf("one mount keeps at most %d MiB", maxUnsentBytes>>20)

func (t *Tree) keepUnsent(name string, d *draft) (string, error) {
	if t.unsentBytes.Add(d.size) > maxUnsentBytes {
		t.unsentBytes.Add(-d.size)
		return "", errUnsentLimit
	}
	if err := os.MkdirAll(t.opts.UnsentDir, 0o700); err != nil {
		return "", err
	}
	// The end of the name has the extension, and the random start needs room.
	flat := []rune(strings.NewReplacer("/", "_", "*", "_").Replace(name))
	file, err := os.CreateTemp(t.opts.UnsentDir, "*-"+string(flat[max(len(flat)-60, 0):]))
	if err != nil {
		return "", err
	}
	_, err = io.Copy(file, d.content())
	return file.Name(), errors.Join(err, file.Sync(), file.Close())
}
