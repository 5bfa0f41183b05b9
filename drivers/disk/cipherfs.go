package disk

import (
	"errors"
	"io"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/internal/keystream"
)

// cipherFS encrypts the index's files. Each starts with the random salt of its own key.
type cipherFS struct {
	vfs.FS
	vault *vault
}

func (v *vault) wrapFS(fs vfs.FS) vfs.FS {
	if v == nil {
		return fs
	}
	return cipherFS{fs, v}
}

func (fs cipherFS) Create(path string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return fs.forWriting(fs.FS.Create(path, category))
}

// ReuseForWrite gives a recycled log a new salt too, or its old and new bytes would share a key stream.
func (fs cipherFS) ReuseForWrite(oldPath, path string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return fs.forWriting(fs.FS.ReuseForWrite(oldPath, path, category))
}

func (fs cipherFS) forWriting(file vfs.File, err error) (vfs.File, error) {
	if err != nil {
		return nil, err
	}
	salt := randomKey()
	return &cipherFile{File: file, stream: fs.streamOf(salt), unwrittenSalt: salt[:]}, nil
}

func (fs cipherFS) streamOf(salt Key) keystream.Stream {
	return keystream.New(fs.vault.derive("index file", salt[:]))
}

func (fs cipherFS) Open(path string, opts ...vfs.OpenOption) (vfs.File, error) {
	file, err := fs.FS.Open(path, opts...)
	if err != nil {
		return nil, err
	}
	var salt Key
	// A file without a whole salt was never synced, and reads as empty.
	if _, err := file.ReadAt(salt[:], 0); err != nil && !errors.Is(err, io.EOF) {
		closeQuietly(file)
		return nil, err
	}
	return &cipherFile{File: file, stream: fs.streamOf(salt)}, nil
}

var errOverwrite = errors.New("an encrypted file cannot be changed in place")

func (cipherFS) OpenReadWrite(string, vfs.DiskWriteCategory, ...vfs.OpenOption) (vfs.File, error) {
	return nil, errOverwrite
}

func (fs cipherFS) Stat(path string) (vfs.FileInfo, error) { return lessSalt(fs.FS.Stat(path)) }

type cipherFile struct {
	vfs.File
	stream keystream.Stream
	// unwrittenSalt goes out with the first write, so that Pebble's empty markers stay empty.
	unwrittenSalt []byte
	position      int64
}

// Write encrypts p in place, as vfs.File allows.
func (f *cipherFile) Write(p []byte) (int, error) {
	if len(f.unwrittenSalt) > 0 {
		n, err := f.File.Write(append([]byte{}, f.unwrittenSalt...))
		if f.unwrittenSalt = f.unwrittenSalt[n:]; err != nil {
			return 0, err
		}
	}
	f.stream.Apply(p, f.position)
	n, err := f.File.Write(p)
	f.position += int64(n)
	return n, err
}

func (f *cipherFile) WriteAt([]byte, int64) (int, error) { return 0, errOverwrite }

func (f *cipherFile) Read(p []byte) (int, error) {
	n, err := f.ReadAt(p, f.position)
	if f.position += int64(n); n > 0 && errors.Is(err, io.EOF) {
		err = nil
	}
	return n, err
}

func (f *cipherFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.File.ReadAt(p, saltSize+offset)
	f.stream.Apply(p[:n], offset)
	return n, err
}

func (f *cipherFile) SyncTo(length int64) (bool, error) { return f.File.SyncTo(saltSize + length) }

func (f *cipherFile) Stat() (vfs.FileInfo, error) { return lessSalt(f.File.Stat()) }

type cipherFileInfo struct{ vfs.FileInfo }

func (i cipherFileInfo) Size() int64 { return max(i.FileInfo.Size()-saltSize, 0) }

func lessSalt(info vfs.FileInfo, err error) (vfs.FileInfo, error) {
	if err != nil {
		return nil, err
	}
	return cipherFileInfo{info}, nil
}
