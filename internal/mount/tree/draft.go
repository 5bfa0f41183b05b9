package tree

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"strings"
	"syscall"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/mediatype"
)

const (
	// maxKeptForReaders bounds the download by which a deleted file stays readable while it is open.
	maxKeptForReaders = 64 << 20
	maxUnsentBytes    = 1 << 30
	// neverSeen is an ETag that no version has.
	neverSeen = `"unseen"`
)

// draft is the whole of a file that is open for writing, in a temporary file with no name.
type draft struct {
	file  *os.File
	size  int64
	dirty bool
	// onlyEmptied is set while opening the file is all that has changed it.
	onlyEmptied bool
	// refusal is why the hub did not take the draft as it now is.
	refusal error
}

func newDraft() (*draft, error) {
	file, err := os.CreateTemp("", "stowhub-mount-")
	if err == nil {
		err = os.Remove(file.Name())
	}
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary file: %w", err)
	}
	return &draft{file: file}, nil
}

func (d *draft) content() *io.SectionReader { return io.NewSectionReader(d.file, 0, d.size) }

func (d *draft) discard() { _ = d.file.Close() }

// download copies the version that n stands for.
func (n *Node) download() (*draft, error) {
	if n.attr.Size > n.tree.maxSize {
		return nil, client.ErrTooLarge
	}
	file, err := n.get(client.Range{})
	if err != nil {
		return nil, err
	}
	defer file.Body.Close()
	d, err := newDraft()
	if err != nil {
		return nil, err
	}
	if d.size, err = io.Copy(d.file, file.Body); err != nil {
		d.discard()
		return nil, err
	}
	return d, nil
}

// setDraft replaces n's draft, which may be nil.
func (n *Node) setDraft(d *draft) {
	if n.draft != nil {
		n.draft.discard()
	}
	n.tree.locked(func() {
		if n.draft = d; d == nil {
			delete(n.tree.drafted, n)
		} else {
			n.tree.drafted[n] = true
		}
	})
}

// keepForReaders is for a file that is about to lose its name. If it fails, later reads do.
func (n *Node) keepForReaders() {
	if n.handles > 0 && n.draft == nil && n.attr.Size <= maxKeptForReaders {
		if d, err := n.download(); err == nil {
			n.setDraft(d)
		}
	}
}

// edit applies a change that leaves the draft with size bytes.
func (n *Node) edit(size int64, change func(*os.File) error) error {
	switch {
	case n.tree.closed:
		return syscall.ENOTCONN
	case size > n.tree.maxSize:
		return fmt.Errorf("%w: the hub takes at most %d bytes", client.ErrTooLarge, n.tree.maxSize)
	}
	if err := change(n.draft.file); err != nil {
		return err
	}
	*n.draft = draft{file: n.draft.file, size: size, dirty: true}
	n.tree.locked(func() { n.attr.Size, n.attr.Modified = size, time.Now() })
	return nil
}

func (n *Node) resize(size int64) error {
	return n.edit(size, func(file *os.File) error { return file.Truncate(size) })
}

// replacing returns the options of a write that takes n's place.
func (n *Node) replacing() client.PutOptions {
	if n.stored == nil {
		return client.PutOptions{ContentType: mediatype.Of(n.name), IfAbsent: true}
	}
	return client.PutOptions{ContentType: cmp.Or(n.stored.contentType, mediatype.Of(n.name)), IfMatch: cmp.Or(n.seen, n.stored.etag)}
}

// save uploads n's changes. After a conflict n is the conflict copy, so its writers go on there.
func (n *Node) save() error {
	if n.draft == nil || !n.draft.dirty || n.gone {
		return nil
	}
	opts := n.replacing()
	result, err := n.tree.store(File, n.Path(), n.draft.content(), opts)
	if n.draft.refusal = err; err != nil {
		return err
	}
	n.tree.locked(func() {
		if result.aside != "" {
			n.successor().adopt(result.theirs).seen = cmp.Or(opts.IfMatch, neverSeen)
			n.link(n.parent, result.aside)
			n.marked = false
		}
		n.stored, n.seen, n.draft.dirty = &result.ours, result.ours.etag, false
	})
	n.parent.tidy()
	return errors.Join(result.conflict(), n.settleMark())
}

// saveOrKeep is for changes that no caller is left to try again. What the hub does not take goes to
// UnsentDir, since many programs ignore a failure of close.
func (n *Node) saveOrKeep() (saved bool) {
	name, d := n.Path(), n.draft
	err := d.refusal
	if err == nil || n.tree.closed {
		err = n.save()
	}
	if !d.dirty || n.gone {
		if err != nil && !n.gone {
			n.tree.opts.Warn(name, err)
		}
		return true
	}
	if d.size == 0 {
		err = fmt.Errorf("not stored: %w", err)
	} else if kept, keepErr := n.tree.keepUnsent(name, d); keepErr != nil {
		err = fmt.Errorf("not stored: %w; and not kept: %w", err, keepErr)
	} else {
		err = fmt.Errorf("not stored, and kept in %s: %w", kept, err)
	}
	n.tree.opts.Warn(name, err)
	d.dirty = false
	return false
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
	base := []rune(path.Base(name))
	file, err := os.CreateTemp(t.opts.UnsentDir, "*-"+strings.ReplaceAll(string(base[max(len(base)-50, 0):]), "*", "_"))
	if err != nil {
		return "", err
	}
	_, err = io.Copy(file, d.content())
	return file.Name(), errors.Join(err, file.Sync(), file.Close())
}
