package disk

import (
	"strings"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// retryPause also slows Pebble's retries of a table, which have no pause of their own.
const retryPause = 200 * time.Millisecond

// indexFS is the file system as Pebble sees it. Pebble ends the process if its log or manifest
// cannot be written, so a lack of room is met here: with the ballast, and then by waiting.
type indexFS struct {
	vfs.FS
	space  *space
	health *indexHealth
}

func (fs indexFS) Create(path string, category vfs.DiskWriteCategory) (file vfs.File, err error) {
	// Pebble syncs the folder only after it creates a marker, so a power cut could keep the
	// marker and lose the manifest that it names.
	if strings.HasPrefix(fs.PathBase(path), "marker.") {
		if err := (folder{fs: fs.FS}).syncDir(fs.PathDir(path)); err != nil {
			return nil, err
		}
	}
	if isTable(path) && fs.health.damaged.Load() {
		time.Sleep(retryPause)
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

func (fs indexFS) ReuseForWrite(oldPath, path string, category vfs.DiskWriteCategory) (file vfs.File, err error) {
	err = fs.withRoom(path, func() error {
		file, err = fs.FS.ReuseForWrite(oldPath, path, category)
		return err
	})
	if err != nil {
		return nil, err
	}
	return indexFile{file, fs, path}, nil
}

// withRoom repeats an operation on path that failed for want of room.
func (fs indexFS) withRoom(path string, operation func() error) error {
	err := operation()
	for isNoSpace(err) && fs.space.dropBallast() {
		err = operation()
	}
	if !isNoSpace(err) {
		return err
	}
	// Pebble tries a table again by itself, and first frees what it has written of it.
	if isTable(path) {
		time.Sleep(retryPause)
		return err
	}
	fs.health.waiting.Add(1)
	defer fs.health.waiting.Add(-1)
	for isNoSpace(err) && fs.health.patient.Load() {
		time.Sleep(retryPause)
		err = operation()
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
