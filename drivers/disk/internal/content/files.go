// Package content turns bodies into frames and back, and keeps each large content in a file.
package content

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/vault"
)

const shardCount = 256

// ID names a run of bytes: it is their SHA-256, or in an encrypted store a MAC of that.
type ID = [sha256.Size]byte

// ETagOf is the ETag of a new file that has this hash.
func ETagOf(sum [sha256.Size]byte) string { return hex.EncodeToString(sum[:len(sum)/2]) }

// File names a content file.
type File struct {
	ID ID
	// CopyID is "" for a small content. Each upload has its own, so freeing a content can never
	// remove the file of a later upload of the same bytes.
	CopyID string
}

func (f File) name() string { return fmt.Sprintf("%x.%s", f.ID, f.CopyID) }

// ParseName reports whether name is that of a content file.
func ParseName(name string) (File, bool) {
	hexID, copyID, _ := strings.Cut(name, ".")
	id, err := hex.DecodeString(hexID)
	if err != nil || len(id) != len(ID{}) || copyID == "" {
		return File{}, false
	}
	return File{ID(id), copyID}, true
}

// Copy is a content as it is stored.
type Copy struct {
	File
	// StoredSize is Size after compression and sealing.
	Size, StoredSize int64
}

// Files are the content files of one folder.
type Files struct {
	folder folder.Folder
	vault  *vault.Vault
	space  *folder.Space
	log    *slog.Logger

	diskTurns chan struct{}
	// run and copies make each file's name unique.
	run    string
	copies atomic.Uint64
}

// NewFiles touches nothing on disk.
func NewFiles(f folder.Folder, v *vault.Vault, space *folder.Space, log *slog.Logger) *Files {
	return &Files{folder: f, vault: v, space: space, log: log, diskTurns: make(chan struct{}, maxDiskCalls), run: folder.RandomName()}
}

func (f *Files) shard(first byte) folder.Folder {
	return folder.Folder{FS: f.folder.FS, Root: f.folder.Path(folder.ContentDir, fmt.Sprintf("%02x", first))}
}

// Locate returns a file's folder and its name there.
func (f *Files) Locate(file File) (folder.Folder, string) { return f.shard(file.ID[0]), file.name() }

// Path locates a file.
func (f *Files) Path(file File) string { return f.shard(file.ID[0]).Path(file.name()) }

// IsOfThisRun reports whether a file was uploaded since NewFiles, so that its commit may be yet to come.
func (f *Files) IsOfThisRun(file File) bool { return strings.HasPrefix(file.CopyID, f.run) }

// Prepare drops the uploads that a crash interrupted, and returns the files that were marked
// unwanted. It makes the folders that uploads need, since some copying tools drop empty ones.
func (f *Files) Prepare() (unwanted []File, err error) {
	temp := f.folder.Sub(folder.TempDir)
	names, err := temp.List()
	for _, name := range names {
		if file, ok := ParseName(name); ok {
			unwanted = append(unwanted, file)
		}
	}
	if err := errors.Join(err, f.folder.FS.RemoveAll(temp.Root)); err != nil {
		return nil, err
	}
	for first := range shardCount {
		if err := f.folder.FS.MkdirAll(f.shard(byte(first)).Root, folder.DirMode); err != nil {
			return nil, err
		}
	}
	return unwanted, errors.Join(f.folder.Sub(folder.ContentDir).Sync(), f.folder.FS.MkdirAll(temp.Root, folder.DirMode), f.folder.Sync())
}

// Sync makes the names of all files durable.
func (f *Files) Sync() (err error) {
	for first := range shardCount {
		err = errors.Join(err, f.shard(byte(first)).Sync())
	}
	return err
}

func (f *Files) markOf(file File) string { return f.folder.Path(folder.TempDir, file.name()) }

// MarkUnwanted tells the next start that a file may be deleted if nothing refers to it. A mark is
// not synced: a file that lacks one is only kept.
func (f *Files) MarkUnwanted(file File) error {
	mark, err := f.folder.FS.Create(f.markOf(file), vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	return mark.Close()
}

// Keep takes the mark of MarkUnwanted away.
func (f *Files) Keep(file File) { f.remove(f.markOf(file)) }

// Remove deletes a file and its mark.
func (f *Files) Remove(file File) {
	f.remove(f.Path(file))
	f.remove(f.markOf(file))
}

// remove only logs a failure: the next start finds the file.
func (f *Files) remove(path string) {
	if err := f.folder.FS.Remove(path); err != nil && !fault.IsMissing(err) {
		f.log.Warn("could not remove an unused file", "error", err)
	}
}

// Each passes over files whose names are not ours.
func (f *Files) Each(ctx context.Context, visit func(File) error) error {
	for first := range shardCount {
		names, err := f.shard(byte(first)).List()
		if err != nil {
			return err
		}
		for _, name := range names {
			if file, ok := ParseName(name); ok && file.ID[0] == byte(first) {
				if err := errors.Join(ctx.Err(), visit(file)); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
