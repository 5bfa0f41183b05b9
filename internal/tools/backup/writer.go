package backup

import (
	"cmp"
	"context"
	"io"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

const (
	// maxWaiting bounds the entries that wait for a pack to be cut.
	maxWaiting = 8192
	// manifestShare makes a manifest's blocks smaller, since a few of them change in every backup.
	manifestShare = 8
	readBytes     = 512 << 10
)

// writer turns entries and their bytes into blocks on the hub.
type writer struct {
	repo    *Repository
	ctx     context.Context
	uploads *errgroup.Group
	stored  blockSet
	sent    atomic.Int64

	// Small files run together through pack. A large one goes through single alone.
	pack, single, manifest *cutter
	waiting                []waitingEntry
	manifestIDs            [][]byte
	buffer                 []byte
	// linked holds the content of each first name of a file, for its later ones.
	linked map[string]content
}

type waitingEntry struct {
	entry
	// unplaced counts its bytes that are in no block yet.
	unplaced int
}

// readError is a failure of the source, which costs only one file.
type readError struct{ error }

func (r *Repository) newWriter(ctx context.Context) (*writer, error) {
	limit, err := r.blockLimit(ctx)
	if err != nil {
		return nil, err
	}
	w := &writer{repo: r, buffer: make([]byte, readBytes), linked: map[string]content{}}
	w.uploads, w.ctx = errgroup.WithContext(ctx)
	w.uploads.SetLimit(parallel)
	w.pack = &cutter{polynomial: r.Polynomial, limit: limit, emit: w.placePacked}
	w.single = &cutter{polynomial: r.Polynomial, limit: limit}
	w.manifest = &cutter{polynomial: r.Polynomial, limit: min(limit, maxBlockBytes/manifestShare), emit: func(block []byte) error {
		id, err := w.store(block)
		w.manifestIDs = append(w.manifestIDs, id[:])
		return err
	}}
	w.stored, err = r.storedBlocks(ctx)
	return w, err
}

func (w *writer) storeUnlessZeros(block []byte) (blockID, error) {
	if allZero(block) {
		recycle(block)
		return blockID{}, w.ctx.Err()
	}
	return w.store(block)
}

// store uploads a block in the background, unless the hub has it.
func (w *writer) store(block []byte) (blockID, error) {
	id := w.repo.idOf(block)
	if w.stored[id] {
		recycle(block)
		return id, w.ctx.Err()
	}
	w.stored[id] = true
	w.uploads.Go(func() error {
		defer recycle(block)
		sent, err := w.repo.putSealed(w.ctx, id.name(), block)
		w.sent.Add(int64(sent))
		return err
	})
	return id, w.ctx.Err()
}

func (w *writer) hasBlocksOf(e entry) bool {
	for _, x := range e.extents {
		if !x.block.isHole() && !w.stored[x.block] {
			return false
		}
	}
	return true
}

// add lists an entry. small is the bytes of a small file; any other has its extents, or is a later name.
func (w *writer) add(e entry, small []byte) error {
	w.waiting = append(w.waiting, waitingEntry{e, len(small)})
	_, err := w.pack.Write(small)
	if err == nil && len(w.waiting) >= maxWaiting {
		err = w.pack.flush()
	}
	return cmp.Or(err, w.listPlaced())
}

func (w *writer) placePacked(block []byte) error {
	id, err := w.storeUnlessZeros(block)
	for i, offset := 0, 0; offset < len(block); i++ {
		if e := &w.waiting[i]; e.unplaced > 0 {
			length := min(e.unplaced, len(block)-offset)
			e.extents = append(e.extents, extent{id, uint64(offset), uint64(length)})
			e.unplaced, offset = e.unplaced-length, offset+length
		}
	}
	return err
}

func (w *writer) listPlaced() error {
	for ; len(w.waiting) > 0 && w.waiting[0].unplaced == 0; w.waiting = w.waiting[1:] {
		e := w.waiting[0].entry
		if e.link != "" && e.link == e.path {
			w.linked[e.link] = e.content
		} else if e.link != "" {
			e.content = w.linked[e.link]
		}
		if _, err := w.manifest.Write(e.appendTo(nil)); err != nil {
			return err
		}
	}
	return nil
}

// readFile reads a file to its end. It gives e the extents of a large one, and returns the bytes of
// a small one, which last until the next call.
func (w *writer) readFile(e *entry, content io.Reader, progress func(n int)) (small []byte, err error) {
	n, err := w.read(content, progress)
	if err != nil || n == 0 {
		return nil, err
	}
	if n < len(w.buffer) {
		e.sum = sumOf(w.buffer[:n])
		return w.buffer[:n], nil
	}
	w.single.uncut.Reset()
	w.single.emit = func(block []byte) error {
		id, err := w.storeUnlessZeros(block)
		e.extents = append(e.extents, extent{id, 0, uint64(len(block))})
		return err
	}
	for n > 0 && err == nil {
		if _, err = w.single.Write(w.buffer[:n]); err == nil {
			n, err = w.read(content, progress)
		}
	}
	if err == nil {
		err = w.single.flush()
	}
	return nil, err
}

func (w *writer) read(content io.Reader, progress func(n int)) (int, error) {
	n, err := io.ReadFull(content, w.buffer)
	if progress(n); err != nil && err != io.EOF && err != io.ErrUnexpectedEOF {
		return n, readError{err}
	}
	return n, nil
}

// finish waits for the uploads, whether or not the walk failed, and returns the manifest's blocks.
func (w *writer) finish(err error) ([][]byte, error) {
	for _, step := range []func() error{w.pack.flush, w.listPlaced, w.manifest.flush} {
		if err == nil {
			err = step()
		}
	}
	// An upload's failure is the cause of the walk's.
	err = cmp.Or(w.uploads.Wait(), err)
	return w.manifestIDs, err
}
