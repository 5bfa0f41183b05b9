package keystream

import (
	"crypto/rand"
	"os"
)

// TempFile is a temporary file under a key that only this process has ever held.
type TempFile struct {
	file   *os.File
	stream Stream
	size   int64
	// hasName is for Windows, where a file can be removed only once it is closed.
	hasName bool
	sealed  []byte
}

// CreateTemp creates an empty file in the system's temporary folder.
func CreateTemp() (*TempFile, error) {
	file, err := os.CreateTemp("", "stowhub-")
	if err != nil {
		return nil, err
	}
	var key [32]byte
	_, _ = rand.Read(key[:]) // never fails
	// Removing it now leaves nothing after a crash.
	return &TempFile{file: file, stream: New(key), hasName: os.Remove(file.Name()) != nil}, nil
}

// Write appends to the file.
func (f *TempFile) Write(data []byte) (int, error) {
	f.sealed = append(f.sealed[:0], data...)
	f.stream.Apply(f.sealed, f.size)
	n, err := f.file.Write(f.sealed)
	f.size += int64(n)
	return n, err
}

// ReadAt implements io.ReaderAt.
func (f *TempFile) ReadAt(data []byte, offset int64) (int, error) {
	n, err := f.file.ReadAt(data, offset)
	f.stream.Apply(data[:n], offset)
	return n, err
}

// Size is how much has been written.
func (f *TempFile) Size() int64 { return f.size }

// Discard closes and removes the file.
func (f *TempFile) Discard() {
	_ = f.file.Close()
	if f.hasName {
		_ = os.Remove(f.file.Name())
	}
}
