// Package gaiadisk reads the folder of a Gaia hub's disk driver, and never changes it.
package gaiadisk

import (
	"cmp"
	"context"
	"crypto/md5"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/mediatype"
	"github.com/stowhub/stowhub/internal/store/transfer"
)

const (
	metadataDir      = ".gaia-metadata"
	maxMetadataBytes = 16 << 10
	// entriesAtOnce keeps memory flat in a folder of any size.
	entriesAtOnce = 1024
)

// Folder is a transfer.Source. No link leads a read out of it.
type Folder struct{ root *os.Root }

// Open opens dir.
func Open(dir string) (Folder, error) {
	root, err := os.OpenRoot(dir)
	return Folder{root}, err
}

// Close releases the folder.
func (f Folder) Close() error { return f.root.Close() }

// All yields every file, in no set order. What cannot be one comes with its error.
func (f Folder) All(ctx context.Context) iter.Seq2[transfer.Listed, error] {
	return func(yield func(transfer.Listed, error) bool) {
		f.walk(".", func(name string, size int64, problem error) bool {
			bucket, rest, _ := strings.Cut(name, "/")
			listed := transfer.Listed{Path: drivers.Path{Bucket: bucket, Name: rest}, Size: size, Problem: problem}
			return yield(listed, ctx.Err()) && ctx.Err() == nil
		})
	}
}

func (f Folder) walk(dir string, visit func(name string, size int64, problem error) bool) (more bool) {
	folder, err := f.root.Open(dir)
	if err != nil {
		return visit(dir, 0, err)
	}
	defer folder.Close()
	for {
		entries, err := folder.ReadDir(entriesAtOnce)
		if err != nil {
			return errors.Is(err, io.EOF) || visit(dir, 0, err)
		}
		for _, entry := range entries {
			name := path.Join(dir, entry.Name())
			switch info, err := entry.Info(); {
			case name == metadataDir, name == "lost+found":
				continue
			case err != nil:
				more = visit(name, 0, err)
			case info.IsDir():
				more = f.walk(name, visit)
			case !info.Mode().IsRegular():
				more = visit(name, 0, errors.New("it is a link or a special file"))
			default:
				more = visit(name, info.Size(), nil)
			}
			if !more {
				return false
			}
		}
	}
}

// Stat describes a file as Gaia did.
func (f Folder) Stat(ctx context.Context, at drivers.Path) (drivers.FileInfo, error) {
	file, err := f.Read(ctx, at, drivers.Range{})
	if err != nil {
		return drivers.FileInfo{}, err
	}
	return file.FileInfo, file.Body.Close()
}

// Read opens a whole file.
func (f Folder) Read(_ context.Context, at drivers.Path, _ drivers.Range) (*drivers.File, error) {
	file, err := f.root.Open(at.String())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, drivers.ErrNotFound
	}
	if err != nil {
		return nil, err
	}
	info, err := f.describe(at, file)
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &drivers.File{FileInfo: info, Length: info.Size, Body: file}, nil
}

func (f Folder) describe(at drivers.Path, file *os.File) (drivers.FileInfo, error) {
	stat, err := file.Stat()
	if err != nil {
		return drivers.FileInfo{}, err
	}
	var metadata struct {
		ContentType string `json:"content-type"`
		ETag        string `json:"etag"`
	}
	if stored, err := f.root.Open(path.Join(metadataDir, at.String())); err == nil {
		defer stored.Close()
		if err := json.NewDecoder(io.LimitReader(stored, maxMetadataBytes)).Decode(&metadata); err != nil {
			return drivers.FileInfo{}, fmt.Errorf("its file in %s is damaged; mend or remove that: %w", metadataDir, err)
		}
	} else if !errors.Is(err, fs.ErrNotExist) {
		return drivers.FileInfo{}, err
	}
	// Older hubs wrote no ETag, and later ones gave the MD5 of such a file.
	if metadata.ETag == "" {
		hash := md5.New()
		if _, err := io.Copy(hash, io.NewSectionReader(file, 0, stat.Size())); err != nil {
			return drivers.FileInfo{}, err
		}
		metadata.ETag = hex.EncodeToString(hash.Sum(nil))
	}
	return drivers.FileInfo{
		Name: at.Name, Size: stat.Size(), ModTime: stat.ModTime(),
		ContentType: asServed(cmp.Or(metadata.ContentType, mediatype.Default)), ETag: strings.Trim(metadata.ETag, `"`),
	}, nil
}

// asServed adds the charset that Gaia's reader did.
func asServed(contentType string) string {
	kind, parameters, _ := strings.Cut(contentType, ";")
	isText := strings.HasPrefix(kind, "text/") || strings.HasPrefix(kind, "application/javascript") || strings.HasPrefix(kind, "application/json")
	if !isText || strings.Contains(strings.ToLower(parameters), "charset") {
		return contentType
	}
	return contentType + "; charset=utf-8"
}
