package disk

import (
	"strings"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const noSpacePause = 200 * time.Millisecond

// indexFS is the file system as Pebble sees it. Pebble ends the process if its log or manifest
// cannot be written, so a lack of room is met here: with the ballast, and then by waiting.
type indexFS struct {
	vfs.FS
	space *space
	// patient is off while the store opens and closes, when nobody should be kept waiting.
	patient *atomic.Bool
}

func (fs indexFS) Create(path string, category vfs.DiskWriteCategory) (file vfs.File, err error) {
	// Pebble syncs the folder only after it creates a marker, so a power cut could keep the
	// marker and lose the manifest that it names.
	if strings.HasPrefix(fs.PathBase(path), "marker.") {
		if err := (folder{fs: fs.FS}).syncDir(fs.PathDir(path)); err != nil {
			return nil, err
		}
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
	if !isNoSpace(err) || !fs.patient.Load() {
		return err
	}
	fs.space.waiting.Add(1)
	defer fs.space.waiting.Add(-1)
	for isNoSpace(err) && fs.patient.Load() {
		time.Sleep(noSpacePause)
		// Pebble tries a table again by itself, and first frees what it has written of it.
		if strings.HasSuffix(path, ".sst") {
			break
		}
		err = operation()
	}
	return err
}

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
