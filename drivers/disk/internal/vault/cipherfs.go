package vault

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/internal/base/keystream"
)

const (
	// A stamp is the salt of a file's key and a value that checks it. Under a wrong salt a log would
	// pass for one that was never written. All of the file hangs on it, so it stands in two sectors.
	stampSize   = saltSize + TagSize
	secondStamp = 4096
	headerSize  = secondStamp + stampSize
)

// cipherFS encrypts the index's files, each under a key of its own.
type cipherFS struct {
	vfs.FS
	vault *Vault
}

// WrapFS returns the file system that the index is to use.
func (v *Vault) WrapFS(fs vfs.FS) vfs.FS {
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
	salt := RandomKey()
	return &cipherFile{File: file, stream: fs.streamOf(salt), unwrittenStamp: fs.stampOf(salt)}, nil
}

func (fs cipherFS) stampOf(salt Key) []byte {
	check := fs.vault.derive("index salt check", salt[:])
	return append(salt[:], check[:TagSize]...)
}

func (fs cipherFS) streamOf(salt Key) keystream.Stream {
	return keystream.New(fs.vault.derive("index file", salt[:]))
}

func (fs cipherFS) Open(path string, opts ...vfs.OpenOption) (vfs.File, error) {
	file, err := fs.FS.Open(path, opts...)
	if err != nil {
		return nil, err
	}
	salt, err := fs.readSalt(file)
	if err != nil {
		fault.CloseQuietly(file)
		return nil, fmt.Errorf("%s: %w", fs.PathBase(path), err)
	}
	return &cipherFile{File: file, stream: fs.streamOf(salt), empty: salt == Key{}}, nil
}

var errBadStamp = fmt.Errorf("its header is damaged, or it belongs to another store: %w", pebble.ErrCorruption)

// readSalt returns zeros for a file that holds no more than a header, which a crash may have torn.
func (fs cipherFS) readSalt(file vfs.File) (Key, error) {
	info, err := file.Stat()
	if err != nil || info.Size() <= headerSize {
		return Key{}, err
	}
	stamp, failure := make([]byte, stampSize), errBadStamp
	for _, offset := range []int64{0, secondStamp} {
		if _, err := file.ReadAt(stamp, offset); err != nil {
			failure = err
		} else if bytes.Equal(stamp, fs.stampOf(Key(stamp))) {
			return Key(stamp), nil
		}
	}
	return Key{}, failure
}

var errOverwrite = errors.New("an encrypted file cannot be changed in place")

func (cipherFS) OpenReadWrite(string, vfs.DiskWriteCategory, ...vfs.OpenOption) (vfs.File, error) {
	return nil, errOverwrite
}

func (fs cipherFS) Stat(path string) (vfs.FileInfo, error) { return lessHeader(fs.FS.Stat(path)) }

type cipherFile struct {
	vfs.File
	stream keystream.Stream
	// unwrittenStamp goes out with the first write, so that Pebble's empty markers stay empty.
	unwrittenStamp []byte
	headerErr      error
	position       int64
	// empty is set if there was nothing to read when it was opened.
	empty bool
}

// writeHeader syncs, so that data without a sound header is damage and never the mark of a crash.
func (f *cipherFile) writeHeader() error {
	header := make([]byte, headerSize)
	copy(header, f.unwrittenStamp)
	copy(header[secondStamp:], f.unwrittenStamp)
	f.unwrittenStamp = nil
	if _, err := f.File.Write(header); err != nil {
		return err
	}
	return f.SyncData()
}

// Write encrypts p in place, as vfs.File allows.
func (f *cipherFile) Write(p []byte) (int, error) {
	if f.unwrittenStamp != nil {
		f.headerErr = f.writeHeader()
	}
	if f.headerErr != nil {
		return 0, f.headerErr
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
	if f.empty {
		return 0, io.EOF
	}
	n, err := f.File.ReadAt(p, headerSize+offset)
	f.stream.Apply(p[:n], offset)
	return n, err
}

func (f *cipherFile) SyncTo(length int64) (bool, error) { return f.File.SyncTo(headerSize + length) }

func (f *cipherFile) Stat() (vfs.FileInfo, error) { return lessHeader(f.File.Stat()) }

type cipherFileInfo struct{ vfs.FileInfo }

func (i cipherFileInfo) Size() int64 { return max(i.FileInfo.Size()-headerSize, 0) }

func lessHeader(info vfs.FileInfo, err error) (vfs.FileInfo, error) {
	if err != nil {
		return nil, err
	}
	return cipherFileInfo{info}, nil
}
