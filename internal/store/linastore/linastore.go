// Package linastore reads the data folder of a LiNaStore server, and never changes it.
package linastore

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"
	"os"
	"path"
	"path/filepath"

	"github.com/zeebo/blake3"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/mediatype"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/transfer"
)

// User is one of LiNaStore's logins.
type User struct{ Name, PasswordHash string }

// Folder is a transfer.Source. It holds every name in memory, and no link leads a read out of it.
type Folder struct {
	Users []User

	root   *os.Root
	files  map[drivers.Path]named
	listed []transfer.Listed
}

// Find returns the data folder that dir is or holds, or "".
func Find(dir string) string {
	for _, folder := range []string{dir, filepath.Join(dir, "linadata")} {
		for _, name := range []string{metaFile, mappingsFile} {
			if _, err := os.Stat(filepath.Join(folder, name)); err == nil {
				return folder
			}
		}
	}
	return ""
}

// Open reads the names in a folder that Find gave.
func Open(ctx context.Context, dir string) (*Folder, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	f := &Folder{root: root, files: map[drivers.Path]named{}}
	if err := f.readCatalog(ctx); err != nil {
		return nil, errors.Join(err, root.Close())
	}
	return f, nil
}

// Close releases the folder.
func (f *Folder) Close() error { return f.root.Close() }

// Nameless counts the files that no bucket and key lead to. They go to records.LostBucket.
func (f *Folder) Nameless() (count int) {
	for at := range f.files {
		if at.Bucket == records.LostBucket {
			count++
		}
	}
	return count
}

// All yields every file. One that cannot move comes with its error.
func (f *Folder) All(ctx context.Context) iter.Seq2[transfer.Listed, error] {
	return func(yield func(transfer.Listed, error) bool) {
		for _, file := range f.listed {
			if !yield(file, ctx.Err()) || ctx.Err() != nil {
				return
			}
		}
	}
}

// Stat describes a file whose content can be opened.
func (f *Folder) Stat(ctx context.Context, at drivers.Path) (drivers.FileInfo, error) {
	file, err := f.Read(ctx, at, drivers.Range{})
	if err != nil {
		return drivers.FileInfo{}, err
	}
	return file.FileInfo, file.Body.Close()
}

// Read opens a whole file, whose body fails unless it has the hash on record.
func (f *Folder) Read(_ context.Context, at drivers.Path, _ drivers.Range) (*drivers.File, error) {
	file, found := f.files[at]
	if !found {
		return nil, drivers.ErrNotFound
	}
	s := file.source
	stored, err := f.root.Open(path.Join(s.id[:outerChars], s.id[outerChars:innerChars], s.id))
	if err != nil {
		return nil, err
	}
	var content io.Reader = stored
	if s.compressed {
		content = newChunkReader(stored)
	} else if info, err := stored.Stat(); err != nil || info.Size() != s.size {
		return nil, errors.Join(cmp.Or(err, errWrongHash), stored.Close())
	}
	info := drivers.FileInfo{
		Name: at.Name, Size: s.size, ModTime: s.updated, ETag: s.hash[:min(len(s.hash), etagChars)], ContentType: cmp.Or(mediatype.Of(at.Name), mediatype.Default),
	}
	return &drivers.File{FileInfo: info, Length: s.size, Body: &checkedReader{Closer: stored, content: content, want: s, hash: blake3.New()}}, nil
}
