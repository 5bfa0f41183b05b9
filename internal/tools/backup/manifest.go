package backup

import (
	"bufio"
	"context"
	"io"
	"iter"
)

// blockReader reads blocks as one stream.
type blockReader struct {
	get    func(blockID) ([]byte, error)
	ids    [][]byte
	unread []byte
}

func (r *blockReader) Read(p []byte) (n int, err error) {
	for len(r.unread) == 0 {
		if len(r.ids) == 0 {
			return 0, io.EOF
		}
		if r.unread, err = r.get(blockID(r.ids[0])); err != nil {
			return 0, err
		}
		r.ids = r.ids[1:]
	}
	n = copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// entries yields a snapshot's manifest. An error ends it.
func (r *Repository) entries(ctx context.Context, s Snapshot) iter.Seq2[entry, error] {
	return func(yield func(entry, error) bool) {
		manifest := bufio.NewReader(&blockReader{ids: s.Manifest, get: func(id blockID) ([]byte, error) { return r.getBlock(ctx, id) }})
		for {
			e, err := readEntry(manifest, s.format1)
			if err == io.EOF || !yield(e, err) || err != nil { //nolint:errorlint // A wrapped EOF is a broken connection.
				return
			}
		}
	}
}

// addBlocks adds all that a snapshot needs to the set.
func (r *Repository) addBlocks(ctx context.Context, s Snapshot, used blockSet) error {
	for _, id := range s.Manifest {
		used[blockID(id)] = true
	}
	for e, err := range r.entries(ctx, s) {
		if err != nil {
			return err
		}
		for _, x := range e.extents {
			if !x.block.isHole() {
				used[x.block] = true
			}
		}
	}
	return nil
}
