package index

import (
	"strings"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
)

// indexFS is the file system as Pebble sees it. Pebble ends the process if its manifest cannot be
// written, so a lack of room is met here: with the ballast, and then by waiting.
type indexFS struct {
	vfs.FS
	space  *folder.Space
	health *health
}

func (fs indexFS) Create(path string, category vfs.DiskWriteCategory) (file vfs.File, err error) {
	// Pebble syncs the folder only after it creates a marker, so a power cut could keep the
	// marker and lose the manifest that it names.
	if strings.HasPrefix(fs.PathBase(path), "marker.") {
		if err := (folder.Folder{FS: fs.FS, Root: fs.PathDir(path)}).Sync(); err != nil {
			return nil, err
		}
	}
	// Pebble's retries of a table have no pause of their own.
	if isTable(path) && fs.health.damaged.Load() {
		time.Sleep(folder.RetryPause)
	}
	err = fs.withRoom(path, func() error {
		file, err = fs.FS.Create(path, category)
		return err
	})
	if err != nil {
		return nil, err
	}
	return indexFile{file, fs, path}, nil
}

// withRoom repeats an operation on path that failed for want of room.
func (fs indexFS) withRoom(path string, operation func() error) error {
	if !isTable(path) {
		return fs.space.WithRoom(operation)
	}
	// Pebble tries a table again by itself, and first frees what it has written of it.
	err := fs.space.WithBallast(operation)
	if fault.IsNoSpace(err) {
		time.Sleep(folder.RetryPause)
	}
	return err
}

func isTable(path string) bool { return strings.HasSuffix(path, ".sst") }

type indexFile struct {
	vfs.File
	fs   indexFS
	path string
}

// Write can be repeated, unlike a sync, after whose failure the kernel may have dropped the data.
func (f indexFile) Write(p []byte) (written int, err error) {
	err = f.fs.withRoom(f.path, func() error {
		n, err := f.File.Write(p[written:])
		written += n
		return err
	})
	return written, err
}
