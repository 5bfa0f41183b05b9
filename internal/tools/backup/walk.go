package backup

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/internal/tools/filter"
)

// walker reads a source into a writer.
type walker struct {
	observer Observer
	// entering is told of each folder before it is listed.
	entering func(path string)
	rules    filter.Rules

	out      *writer
	snapshot *Snapshot
	earlier  earlierFiles
	// linked holds the first name of each file that has several.
	linked map[inode]linkedFile
	// filled holds the named paths in which a byte was found.
	filled map[string]bool
	done   int64
}

// scope is the named path that a walk is in.
type scope struct {
	// local is its absolute path, and path its place in the snapshot.
	local, path       string
	patterns, mounted *filter.Folder
}

func (s *scope) relative(path string) string { return strings.TrimPrefix(path[len(s.path):], "/") }

func (w *walker) local(path string) string { return filepath.Join(w.snapshot.Path, path) }

func (w *walker) source(ctx context.Context, l layout) error {
	w.linked, w.filled = map[inode]linkedFile{}, map[string]bool{}
	err := w.follow(ctx, l.route, "")
	w.snapshot.Empty = slices.DeleteFunc(slices.Clone(l.paths), func(path string) bool { return w.filled[path] })
	return err
}

// follow stores a named path, or a folder on the way to one with nothing else that it holds.
func (w *walker) follow(ctx context.Context, to *route, name string) error {
	local := w.local(name)
	info, err := statSource(local)
	if err != nil {
		return readError{err}
	}
	if to.given == "" {
		return w.passThrough(ctx, to, describe(folder, name, info))
	}
	patterns := w.rules
	patterns.OneFileSystem = false
	in := &scope{local, name, patterns.In(to.given), filter.Rules{OneFileSystem: w.rules.OneFileSystem}.In(local)}
	if info.IsDir() {
		dir, err := os.OpenRoot(local)
		if err != nil {
			return readError{err}
		}
		return w.folder(ctx, in, to, dir, describe(folder, name, info))
	}
	if name == "" {
		name = filepath.Base(local)
	}
	return w.namedFile(ctx, in, name)
}

func (w *walker) passThrough(ctx context.Context, to *route, e entry) error {
	// A folder that may be crossed need not be readable.
	if dir, err := os.Open(w.local(e.path)); err == nil {
		w.addAttributes(&e, dir)
		dir.Close()
	}
	if err := w.out.add(e, nil); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(to.inner)) {
		inner := path.Join(e.path, name)
		if err := w.goOnWithout(inner, w.follow(ctx, to.inner[name], inner)); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// goOnWithout reports a failure of the source, and returns any other.
func (w *walker) goOnWithout(path string, err error) error {
	failure, isLocal := errors.AsType[readError](err)
	if !isLocal {
		return err
	}
	w.snapshot.Unread++
	w.observer.Failed(w.local(path), withoutPath(failure.error))
	return nil
}

// folder closes dir. to is nil unless the folder is, or leads to, a named path.
func (w *walker) folder(ctx context.Context, in *scope, to *route, dir *os.Root, e entry) error {
	defer dir.Close()
	if isDataFolder(dir) {
		if e.path != in.path {
			w.observer.Note(w.local(e.path), "skipped: it is a hub's data folder; back up a copy from 'stowhub checkpoint', or name it as another path")
			return w.onlyNamed(ctx, to, e.path)
		}
		w.observer.Note(in.local, "it is a hub's data folder, whose backup may not open if the hub is running; back up a copy from 'stowhub checkpoint'")
	}
	names, err := w.list(dir, &e)
	if err != nil {
		return readError{err}
	}
	if err := w.out.add(e, nil); err != nil {
		return err
	}
	for _, name := range names {
		var next *route
		if to != nil {
			next = to.inner[name]
		}
		inner := path.Join(e.path, name)
		err := w.child(ctx, in, next, dir, inner)
		// A file that has been deleted meanwhile is no loss.
		if failure, ok := errors.AsType[readError](err); ok && next == nil && errors.Is(failure.error, fs.ErrNotExist) {
			continue
		}
		if err := w.goOnWithout(inner, err); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// list returns a folder's names in order, and gives e its attributes.
func (w *walker) list(dir *os.Root, e *entry) ([]string, error) {
	w.entering(w.local(e.path))
	listing, err := dir.Open(".")
	if err != nil {
		return nil, err
	}
	names, err := listing.Readdirnames(0)
	if slices.Sort(names); err == nil {
		w.addAttributes(e, listing)
	}
	return names, errors.Join(err, listing.Close())
}

// onlyNamed leaves a folder out, but for the named paths in it.
func (w *walker) onlyNamed(ctx context.Context, to *route, path string) error {
	if to == nil {
		return nil
	}
	return w.follow(ctx, to, path)
}

func (w *walker) child(ctx context.Context, in *scope, to *route, dir *os.Root, inner string) error {
	if to != nil && to.given != "" {
		return w.follow(ctx, to, inner)
	}
	name := path.Base(inner)
	info, err := dir.Lstat(name)
	switch {
	case err != nil && in.patterns.ExcludesName(in.relative(inner)+"/"):
		// A dead mount cannot even be looked at, and can still be excluded.
		return nil
	case err != nil:
		return readError{err}
	case in.patterns.ExcludesEntry(in.relative(inner), info):
		return w.onlyNamed(ctx, to, inner)
	case len(inner) > maxPathBytes:
		return readError{fmt.Errorf("its path has over %d bytes", maxPathBytes)}
	case in.mounted.ExcludesEntry(in.relative(inner), info):
		if to != nil {
			return w.follow(ctx, to, inner)
		}
		// The empty folder stays, so that a restored system can mount there again.
		return w.out.add(describe(folder, inner, info), nil)
	case info.IsDir():
		opened, err := dir.OpenRoot(name)
		if err != nil {
			return readError{err}
		}
		return w.folder(ctx, in, to, opened, describe(folder, inner, info))
	case info.Mode().Type() == fs.ModeSymlink:
		e := describe(symlink, inner, info)
		if e.target, err = dir.Readlink(name); err != nil {
			return readError{err}
		}
		return w.out.add(e, nil)
	case !info.Mode().IsRegular():
		w.observer.Note(w.local(inner), "skipped: it is a device, a pipe or a socket")
		return nil
	}
	return w.file(ctx, in, dir, inner, info)
}

func (w *walker) addAttributes(e *entry, file *os.File) {
	var err error
	if e.attributes, err = readAttributes(file); err != nil {
		w.observer.Note(w.local(e.path), "not all of its extended attributes are kept: "+withoutPath(err).Error())
		e.lacksAttributes = true
	}
}
