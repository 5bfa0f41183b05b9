package tree

import (
	"fmt"
	"io"
	"os"
	"syscall"
	"time"

	"github.com/stowhub/stowhub/client"
)

// maxKeptForReaders bounds the download by which a deleted file stays readable while it is open.
const maxKeptForReaders = 64 << 20

// draft is the whole of a file that is open for writing, in a temporary file with no name.
type draft struct {
	file  *os.File
	size  int64
	dirty bool
	// encoding is the Content-Encoding of a download that has not been changed.
	encoding string
	// extends is set while it starts with all of the stored version.
	extends bool
	// onlyEmptied is set while opening the file is all that has changed it.
	onlyEmptied bool
	// refusal is why the hub did not take the draft as it now is.
	refusal error
	// gap is why a write is missing from it. Such a draft is never uploaded.
	gap error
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

func (t *Tree) tooLarge() error {
	return fmt.Errorf("%w: the hub takes at most %d bytes; its operator can raise maxFileUploadSize", client.ErrTooLarge, t.maxSize)
}

// download copies the version that n stands for.
func (n *Node) download() (*draft, error) {
	if n.attr.Size > n.tree.maxSize {
		return nil, n.tree.tooLarge()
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
	d.extends, d.encoding = true, file.ContentEncoding
	return d, nil
}

func (n *Node) hasChanges() bool { return n.draft != nil && n.draft.dirty }

// checkWhole fails if a write is missing from the draft.
func (d *draft) checkWhole() error {
	if d.gap != nil {
		return fmt.Errorf("the hub keeps what it had, since a write failed: %w", d.gap)
	}
	return nil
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

// edit applies a change, from the offset from on, that leaves the draft with size bytes.
func (n *Node) edit(from, size int64, change func(*os.File) error) error {
	switch {
	case n.tree.closed:
		return syscall.ENOTCONN
	case size > n.tree.maxSize:
		return n.tree.tooLarge()
	}
	d := n.draft
	if err := change(d.file); err != nil {
		return err
	}
	*d = draft{file: d.file, size: size, dirty: true, extends: d.extends && from >= d.size, gap: d.gap}
	n.tree.locked(func() { n.attr.Size, n.attr.Modified = size, time.Now() })
	return nil
}

func (n *Node) resize(size int64) error {
	err := n.edit(size, size, func(file *os.File) error { return file.Truncate(size) })
	if err != nil || size == 0 {
		n.draft.gap = err
	}
	return err
}
