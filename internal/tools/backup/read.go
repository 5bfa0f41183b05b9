package backup

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path"
	"syscall"
	"time"

	"github.com/stowhub/stowhub/internal/base/pause"
)

// maxReads is how often a file that changes meanwhile is read.
const maxReads = 3

var (
	errChanged     = errors.New("it changed while it was read")
	errKeptChanged = errors.New("it changed each time that it was read, so the stored copy may mix its states; stop what writes to it and back up again, or --exclude it")
	errReplaced    = errors.New("it stopped being a file while the backup ran; run it again")
)

// linkedFile is what the later names of a file take from its first.
type linkedFile struct {
	entry
	size int64
}

// file stores a file of a folder, and reads it only if no earlier name or snapshot has its bytes.
func (w *walker) file(ctx context.Context, in *scope, dir *os.Root, name string, info fs.FileInfo) error {
	state := inodeOf(info)
	if first, ok := w.linked[state]; ok {
		first.path = name
		return w.addUnread(in, first.entry, first.size)
	}
	e := describe(regular, name, info)
	before, unchanged := w.earlier.unchanged(name, state)
	if unchanged = unchanged && w.out.hasBlocksOf(before); unchanged {
		e.extents, e.sum, e.attributes = before.extents, before.sum, before.attributes
	}
	if !unchanged || before.lacksAttributes {
		// Without the flag, a pipe that has just taken the file's place would block.
		file, err := dir.OpenFile(path.Base(name), os.O_RDONLY|syscall.O_NONBLOCK, 0)
		if err != nil {
			return readError{err}
		}
		defer file.Close()
		if !unchanged {
			return w.read(ctx, in, file, name, 0)
		}
		w.addAttributes(&e, file)
	}
	e.link = linkOf(name, state)
	w.noteLink(e, state, state.size)
	return w.addUnread(in, e, state.size)
}

// namedFile always reads, since what writes to an image may leave its times alone.
func (w *walker) namedFile(ctx context.Context, in *scope, name string) error {
	file, err := os.Open(in.local)
	if err != nil {
		return readError{err}
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil {
		if first, ok := w.linked[inodeOf(info)]; ok {
			first.path = name
			return w.addUnread(in, first.entry, first.size)
		}
	}
	return w.read(ctx, in, file, name, fs.ModeDevice)
}

// read stores a regular file, or one of the type also. It starts again if the file changes, and
// keeps the last reading with a mark: a log that is always growing is better had than not.
func (w *walker) read(ctx context.Context, in *scope, file *os.File, name string, also fs.FileMode) error {
	where := w.local(name)
	if also != 0 {
		where = in.local
	}
	for reads := 1; ; reads++ {
		info, err := settledInfo(ctx, file)
		if err != nil {
			return readError{err}
		}
		if kind := info.Mode().Type(); kind != 0 && kind != also {
			return readError{errReplaced}
		}
		e, state := describe(regular, name, info), inodeOf(info)
		w.addAttributes(&e, file)
		source := &steadyFile{file: file, state: state, toTheEnd: reads == maxReads}
		content, err := w.out.readFile(&e, source, func(n int) { w.advance(int64(n)) })
		if failure, ok := errors.AsType[readError](err); ok && errors.Is(failure.error, errChanged) {
			continue
		}
		if err != nil {
			return err
		}
		if e.torn = source.changed; e.torn {
			w.snapshot.Changed++
			w.observer.Failed(where, errKeptChanged)
		} else {
			e.link = linkOf(name, state)
		}
		w.noteLink(e, state, source.offset)
		w.count(in, source.offset)
		return w.out.add(e, content)
	}
}

// settledInfo waits until any further write would move the file's times.
func settledInfo(ctx context.Context, file *os.File) (fs.FileInfo, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	state := inodeOf(info)
	if age := time.Since(state.changed); age >= 0 && age < state.tick() {
		pause.For(ctx, state.tick()-age)
	}
	return info, nil
}

// steadyFile reads a file from its start, and fails with errChanged once it has left its state.
type steadyFile struct {
	file  *os.File
	state inode
	// toTheEnd reads on after a change, as far as the file then reached.
	toTheEnd bool

	offset, end int64
	changed     bool
}

func (f *steadyFile) Read(p []byte) (int, error) {
	if f.changed && f.offset >= f.end {
		return 0, io.EOF
	}
	n, err := f.file.ReadAt(p, f.offset)
	if f.offset += int64(n); f.changed {
		return n, err
	}
	info, statErr := f.file.Stat()
	if statErr != nil {
		return 0, statErr
	}
	if now := inodeOf(info); now != f.state {
		if !f.toTheEnd {
			return 0, errChanged
		}
		// A device has no size.
		if f.changed, f.end = true, now.size; !info.Mode().IsRegular() {
			f.end = math.MaxInt64
		}
	}
	return n, err
}

func linkOf(name string, state inode) string {
	if state.names < 2 {
		return ""
	}
	return name
}

func (w *walker) noteLink(e entry, state inode, size int64) {
	if e.link != "" {
		w.linked[state] = linkedFile{e, size}
	}
}

func (w *walker) addUnread(in *scope, e entry, size int64) error {
	w.count(in, size)
	w.advance(size)
	return w.out.add(e, nil)
}

func (w *walker) count(in *scope, size int64) {
	if w.snapshot.Files, w.snapshot.Bytes = w.snapshot.Files+1, w.snapshot.Bytes+size; size > 0 {
		w.filled[in.local] = true
	}
}

func (w *walker) advance(n int64) {
	w.done += n
	w.observer.Progress(w.done)
}
