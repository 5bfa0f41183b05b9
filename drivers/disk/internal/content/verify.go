package content

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
)

var errOtherHash = fault.Unavailable(fmt.Errorf("%w: its bytes have another hash", fault.ErrContent))

// Step is told the length of each part that is read. If it fails, the reading stops.
type Step func(bytes int) error

// OpenSmall returns the plain bytes of a small content, which may be stored itself.
func (f *Files) OpenSmall(id ID, stored []byte, size int64) ([]byte, error) {
	packed, err := f.vault.OpenSmall(id, stored)
	if err == nil && int64(len(packed)) != size {
		packed, err = unpack(make([]byte, 0, size), packed, int(size))
	}
	return packed, fault.Unavailable(err)
}

// VerifySmall compares the hash of a small content with its id.
func (f *Files) VerifySmall(id ID, stored []byte, size int64) error {
	plain, err := f.OpenSmall(id, stored, size)
	if err == nil && f.vault.IDOf(sha256.Sum256(plain)) != id {
		err = errOtherHash
	}
	return err
}

// Verify reads a content file whole, compares its hash with its id, and returns its ETag.
func (f *Files) Verify(c Copy, step Step) (etag string, err error) {
	body, err := f.Open(c, 0, c.Size)
	if err != nil {
		return "", err
	}
	defer fault.CloseQuietly(body)
	hash := sha256.New()
	// Hiding WriteTo keeps the reader from reading each frame twice.
	if _, err := io.Copy(steppingWriter{hash, step}, struct{ io.Reader }{body}); err != nil {
		return "", err
	}
	sum := [sha256.Size]byte(hash.Sum(nil))
	if f.vault.IDOf(sum) != c.ID {
		return "", errOtherHash
	}
	return ETagOf(sum), nil
}

type steppingWriter struct {
	io.Writer
	step Step
}

func (w steppingWriter) Write(p []byte) (int, error) {
	if err := w.step(len(p)); err != nil {
		return 0, err
	}
	return w.Writer.Write(p)
}

// Identify works out the sizes of a file that nothing describes, and verifies it.
func (f *Files) Identify(file File, step Step) (up Upload, err error) {
	up.File = file
	if up.StoredSize, up.Size, err = f.measureTable(file); err != nil {
		return up, err
	}
	body, _, err := f.open(up.Copy)
	if err != nil {
		return up, err
	}
	defer fault.CloseQuietly(body)
	scratch := borrowScratch()
	defer scratchBuffers.Put(scratch)
	last, err := body.loadFrame(frameCount(up.Size)-1, scratch)
	if err != nil {
		return up, readFailure(err)
	}
	// The last frame may be plain though it reads as zstd, so the hash decides.
	lengths := []int{len(last)}
	if plain, err := decoder().DecodeAll(last, nil); err == nil {
		lengths = []int{len(plain), len(last)}
	}
	wholeFrames := up.Size - FrameSize
	for _, length := range lengths {
		up.Size = wholeFrames + int64(length)
		if up.ETag, err = f.Verify(up.Copy, step); !fault.IsDamage(err) {
			break
		}
	}
	return up, err
}

// measureTable reads the table's last row. maxSize is the content's if its last frame is full.
func (f *Files) measureTable(name File) (storedSize, maxSize int64, err error) {
	file, err := f.folder.FS.Open(f.Path(name))
	if fault.IsMissing(err) {
		return 0, 0, fault.ErrContentGone
	}
	if err != nil {
		return 0, 0, fault.Unavailable(err)
	}
	defer fault.CloseQuietly(file)
	stat, err := file.Stat()
	if err != nil {
		return 0, 0, fault.Unavailable(err)
	}
	var row [tableRowSize]byte
	tableEnd := stat.Size() - f.vault.TrailerSize()
	if _, err := file.ReadAt(row[:], max(tableEnd-tableRowSize, 0)); err != nil {
		return 0, 0, readFailure(err)
	}
	storedSize = int64(binary.BigEndian.Uint64(row[:]))
	if storedSize <= 0 || storedSize >= tableEnd || (tableEnd-storedSize)%tableRowSize != 0 {
		return 0, 0, fault.Unavailable(fmt.Errorf("%w: its table of frames is unreadable", fault.ErrContent))
	}
	return storedSize, (tableEnd - storedSize) / tableRowSize * FrameSize, nil
}
