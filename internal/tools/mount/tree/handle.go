package tree

import (
	"errors"
	"fmt"
	"os"
	"sync"
	"syscall"

	"github.com/stowhub/stowhub/client"
)

// Handle is an open file. The handles of one file share its draft.
type Handle struct {
	node   *Node
	writes bool

	mu     sync.Mutex
	stream stream
}

// Reads reports whether the flags of open(2) let the caller read.
func Reads(flags int) bool { return flags&(os.O_WRONLY|os.O_RDWR) != os.O_WRONLY }

// Writes reports whether they let it change the file.
func Writes(flags int) bool { return flags&(os.O_WRONLY|os.O_RDWR|os.O_TRUNC) != 0 }

var errPermanent = fmt.Errorf("%w: the file is permanent", client.ErrDenied)

// Open opens the file n as the hub now has it, unless it is being written here.
func (n *Node) Open(flags int) (*Handle, error) {
	defer n.hold()()
	if err := n.revalidate(); err != nil {
		return nil, err
	}
	if Writes(flags) {
		if err := n.prepareDraft(flags&os.O_TRUNC != 0); err != nil {
			return nil, err
		}
	}
	return n.newHandle(flags), nil
}

func (n *Node) prepareDraft(empties bool) error {
	if n.stored != nil && n.stored.permanent {
		return errPermanent
	}
	if n.draft == nil {
		start := n.download
		if empties {
			start = newDraft
		}
		d, err := start()
		if errors.Is(err, ErrChanged) {
			return syscall.ESTALE
		}
		if err != nil {
			return err
		}
		n.setDraft(d)
	}
	if !empties {
		return nil
	}
	err := n.resize(0)
	n.draft.onlyEmptied = n.stored != nil
	return err
}

// Create makes and opens a file in the folder n. The hub gets it when it is closed.
func (n *Node) Create(name string, mode uint32, flags int) (file *Node, h *Handle, err error) {
	file, err = n.add(name, File, mode, func(file *Node) error {
		err := file.prepareDraft(true)
		if err == nil {
			file.isNew = true
			h = file.newHandle(flags | os.O_TRUNC)
		}
		return err
	})
	return file, h, err
}

func (n *Node) newHandle(flags int) *Handle {
	h := &Handle{node: n, writes: Writes(flags)}
	n.tree.locked(func() {
		if n.handles++; h.writes {
			n.writers++
		}
	})
	return h
}

// AtEnd is the offset of a write that appends. The kernel's idea of the end may be older than the
// version that Open found.
const AtEnd = -1

// Write writes all of data.
func (h *Handle) Write(data []byte, offset int64) error {
	n := h.node
	defer n.hold()()
	if offset == AtEnd {
		offset = n.draft.size
	}
	err := n.edit(offset, max(n.draft.size, offset+int64(len(data))), func(file *os.File) error {
		_, err := file.WriteAt(data, offset)
		return err
	})
	if err != nil {
		n.draft.gap = err
	}
	return err
}

// Truncate sets the size of a file that is open for writing.
func (h *Handle) Truncate(size int64) error {
	defer h.node.hold()()
	if !h.writes {
		return syscall.EBADF
	}
	return h.node.resize(size)
}

// Truncate sets the size of the file n, and stores it.
func (n *Node) Truncate(size int64) error {
	h, err := n.Open(os.O_WRONLY)
	if err != nil {
		return err
	}
	defer h.Release()
	if err := h.Truncate(size); err != nil {
		return err
	}
	return h.Sync()
}

// Sync stores the file's changes.
func (h *Handle) Sync() error {
	defer h.node.hold()()
	return h.node.save()
}

// Flush stores the file's changes as a descriptor is closed. A shell closes one before it has
// written anything, so a file that was only emptied waits for Release.
func (h *Handle) Flush() error {
	if !h.writes {
		return nil
	}
	defer h.node.hold()()
	if h.node.draft.onlyEmptied {
		return nil
	}
	return h.node.save()
}

// Release ends the handle, once its last descriptor is closed.
func (h *Handle) Release() {
	h.mu.Lock()
	h.stream.close()
	h.mu.Unlock()

	n := h.node
	defer n.hold()()
	if h.writes && n.writers == 1 && !n.tree.closed {
		n.endWriting()
	}
	n.tree.locked(func() {
		if n.handles--; h.writes {
			n.writers--
		}
	})
	if n.handles == 0 {
		n.setDraft(nil)
	}
}

// endWriting stores what is left to store, or else goes back to what the hub has.
func (n *Node) endWriting() {
	name, err := n.Path(), n.draft.refusal
	if err == nil {
		err = n.save()
	}
	defer func() { n.isNew = false }()
	if n.conclude(name, err) && (n.gone || n.draft.gap == nil) {
		return
	}
	n.withdrawEmptyStart()
	n.setDraft(nil)
	n.tree.locked(func() {
		if n.stored == nil {
			n.unlink()
		} else {
			n.attr.Size, n.attr.Modified = n.stored.size, n.stored.shown()
		}
	})
	if n.gone {
		n.parent.tidy()
	}
}
