package backup

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"strings"
	"time"
)

// The kinds of entry.
const folder, regular, symlink = 'd', 'f', 'l'

const maxPathBytes = 64 << 10

var errBadManifest = fmt.Errorf("the snapshot's list of files: %w", errAltered)

// entry is one name in a snapshot. A manifest is its entries, each folder before what it holds.
type entry struct {
	kind byte
	// path has slashes, and is "" for the folder that was backed up.
	path, target string
	mode         fs.FileMode
	modified     time.Time
	// changed is the inode's time, which only tells whether a file must be read again.
	changed time.Time
	extents []extent
}

// extent is the next bytes of a file.
type extent struct {
	block          blockID
	offset, length uint64
}

func (e entry) size() (size int64) {
	for _, x := range e.extents {
		size += int64(x.length)
	}
	return size
}

// comparePaths gives the order of a manifest.
func comparePaths(a, b string) int {
	return strings.Compare(strings.ReplaceAll(a, "/", "\x00"), strings.ReplaceAll(b, "/", "\x00"))
}

const stickyBit = 0o1000

func (e entry) appendTo(b []byte) []byte {
	mode := uint64(e.mode.Perm())
	if e.mode&fs.ModeSticky != 0 {
		mode |= stickyBit
	}
	b = binary.AppendUvarint(append(b, e.kind), mode)
	for _, text := range []string{e.path, e.target} {
		b = append(binary.AppendUvarint(b, uint64(len(text))), text...)
	}
	for _, t := range []time.Time{e.modified, e.changed} {
		b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(t.Unix())), uint64(t.Nanosecond()))
	}
	b = binary.AppendUvarint(b, uint64(len(e.extents)))
	for _, x := range e.extents {
		b = binary.AppendUvarint(binary.AppendUvarint(append(b, x.block[:]...), x.offset), x.length)
	}
	return b
}

// fields reads values until the first error, which it keeps.
type fields struct {
	*bufio.Reader
	err error
}

func (f *fields) number(limit uint64) uint64 {
	if f.err != nil {
		return 0
	}
	n, err := binary.ReadUvarint(f)
	if f.err = err; n > limit {
		f.err = cmp.Or(err, errBadManifest)
		return 0
	}
	return n
}

func (f *fields) fill(b []byte) []byte {
	if f.err == nil {
		_, f.err = io.ReadFull(f, b)
	}
	return b
}

func (f *fields) text() string { return string(f.fill(make([]byte, f.number(maxPathBytes)))) }

func (f *fields) time() time.Time {
	return time.Unix(int64(f.number(1<<64-1)), int64(f.number(uint64(time.Second)-1)))
}

// readEntry gives io.EOF only between entries.
func readEntry(r *bufio.Reader) (e entry, err error) {
	if e.kind, err = r.ReadByte(); err != nil {
		return e, err
	}
	f := fields{Reader: r}
	mode := f.number(stickyBit | uint64(fs.ModePerm))
	if e.mode = fs.FileMode(mode).Perm(); mode&stickyBit != 0 {
		e.mode |= fs.ModeSticky
	}
	e.path, e.target, e.modified, e.changed = f.text(), f.text(), f.time(), f.time()
	for count := f.number(1<<64 - 1); count > 0 && f.err == nil; count-- {
		e.extents = append(e.extents, extent{blockID(f.fill(make([]byte, len(blockID{})))), f.number(maxBlockBytes), f.number(maxBlockBytes)})
	}
	cutShort := !errors.As(f.err, new(fileError)) && f.err != nil
	if cutShort || (e.kind != regular && ((e.kind != folder && e.kind != symlink) || len(e.extents) > 0)) {
		return e, errBadManifest
	}
	return e, f.err
}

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
			e, err := readEntry(manifest)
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
