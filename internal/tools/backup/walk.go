package backup

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"syscall"
	"time"
)

// walker reads a source into a writer.
type walker struct {
	observer Observer
	// entering is told of each folder before it is listed.
	entering func(path string)

	out      *writer
	snapshot *Snapshot
	earlier  earlierFiles
	done     int64
}

// CheckSource fails unless path is something that can be backed up.
func CheckSource(path string) (fs.FileInfo, error) {
	info, err := os.Stat(path)
	if err == nil && !info.IsDir() && !info.Mode().IsRegular() && info.Mode().Type() != fs.ModeDevice {
		err = fmt.Errorf("%s is not a folder, a file or a block device", path)
	}
	return info, err
}

func describe(kind byte, path string, info fs.FileInfo) entry {
	return entry{kind: kind, path: path, mode: info.Mode(), modified: info.ModTime(), changed: changeTime(info)}
}

func (w *walker) source(ctx context.Context, source string) error {
	info, err := CheckSource(source)
	if err != nil {
		return err
	}
	if info.IsDir() {
		dir, err := os.OpenRoot(source)
		if err != nil {
			return err
		}
		return w.folder(ctx, dir, describe(folder, "", info))
	}
	// An image is always read, since what writes to one may leave its times alone.
	file, err := os.Open(source)
	if err != nil {
		return err
	}
	defer file.Close()
	return w.content(file, describe(regular, filepath.Base(source), info))
}

func (w *walker) content(file *os.File, e entry) error {
	size, err := w.out.addFile(e, file, func(n int) { w.advance(int64(n)) })
	if err == nil {
		w.snapshot.Files, w.snapshot.Bytes = w.snapshot.Files+1, w.snapshot.Bytes+size
	}
	return err
}

func (w *walker) advance(n int64) {
	w.done += n
	w.observer.Progress(w.done)
}

// folder closes dir.
func (w *walker) folder(ctx context.Context, dir *os.Root, e entry) error {
	defer dir.Close()
	w.entering(filepath.Join(w.snapshot.Path, e.path))
	listing, err := dir.Open(".")
	if err != nil {
		return readError{err}
	}
	names, err := listing.Readdirnames(0)
	if err = errors.Join(err, listing.Close()); err != nil {
		return readError{err}
	}
	if err := w.out.add(e, nil); err != nil {
		return err
	}
	slices.Sort(names)
	for _, name := range names {
		err := w.child(ctx, dir, name, path.Join(e.path, name))
		failure, isLocal := errors.AsType[readError](err)
		if !isLocal && err != nil {
			return err
		}
		// A file that has been deleted meanwhile is no loss.
		if isLocal && !errors.Is(failure.error, fs.ErrNotExist) {
			w.snapshot.Unread++
			w.observer.Failed(filepath.Join(w.snapshot.Path, e.path, name), withoutPath(failure.error))
		}
	}
	return ctx.Err()
}

func withoutPath(err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		return inner.Err
	}
	return err
}

func (w *walker) child(ctx context.Context, dir *os.Root, name, path string) error {
	info, err := dir.Lstat(name)
	switch {
	case err != nil:
		return readError{err}
	case len(path) > maxPathBytes:
		return readError{fmt.Errorf("its path has over %d bytes", maxPathBytes)}
	case info.IsDir():
		inner, err := dir.OpenRoot(name)
		if err != nil {
			return readError{err}
		}
		return w.folder(ctx, inner, describe(folder, path, info))
	case info.Mode().Type() == fs.ModeSymlink:
		e := describe(symlink, path, info)
		if e.target, err = dir.Readlink(name); err != nil {
			return readError{err}
		}
		return w.out.add(e, nil)
	case !info.Mode().IsRegular():
		w.observer.Note(filepath.Join(w.snapshot.Path, path), "skipped: it is a device, a pipe or a socket")
		return nil
	}
	e := describe(regular, path, info)
	if before, ok := w.earlier.unchanged(e, info.Size()); ok && w.out.hasBlocksOf(before) {
		e.extents = before.extents
		w.snapshot.Files, w.snapshot.Bytes = w.snapshot.Files+1, w.snapshot.Bytes+info.Size()
		w.advance(info.Size())
		return w.out.add(e, nil)
	}
	// Without the flag, a pipe that has just taken the file's place would block.
	file, err := dir.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return readError{err}
	}
	defer file.Close()
	return w.content(file, e)
}

// earlierFiles goes through the last snapshot in step with the walk. If that cannot be read, every
// file is.
type earlierFiles struct {
	next    func() (entry, error, bool)
	readAt  time.Time
	current entry
}

func (f *earlierFiles) unchanged(e entry, size int64) (entry, bool) {
	for comparePaths(f.current.path, e.path) < 0 {
		next, err, more := f.next()
		if err != nil || !more {
			return entry{}, false
		}
		f.current = next
	}
	// A write in the same tick of the file system's clock as the last one leaves the times alone.
	tick := 20 * time.Millisecond
	if e.changed.Nanosecond() == 0 {
		tick = 2 * time.Second
	}
	before := f.current
	return before, before.path == e.path && before.kind == regular && before.size() == size &&
		before.modified.Equal(e.modified) && before.changed.Equal(e.changed) && e.changed.Add(tick).Before(f.readAt)
}
