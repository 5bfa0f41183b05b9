package content

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/vault"
)

const (
	writeBackBytes = 1 << 20
	// maxDiskCalls bounds the uploads that are in a call to the disk: each holds a thread.
	maxDiskCalls = 32
	// bytesPerName is about what a file's records take in the journal, its witness and the index.
	bytesPerName = 512
)

// Upload is a received body that the store does not know yet: a small content's bytes, or a synced
// content file.
type Upload struct {
	Copy
	ETag string
	// Small is the stored form of a small content.
	Small []byte
}

// Receive reads a body to its end. A large one is marked unwanted until Keep or Remove is called.
func (f *Files) Receive(ctx context.Context, body io.Reader, opts drivers.WriteOptions) (Upload, error) {
	frame, packer := borrowFrame(), &packer{thorough: opts.Compress}
	defer frameBuffers.Put(frame)
	plain, err := readFrame(ctx, body, frame)
	if err != nil {
		return Upload{}, err
	}
	if len(plain) == FrameSize {
		return f.receiveLarge(plain, packer, func() ([]byte, error) { return readFrame(ctx, body, frame) })
	}
	scratch := borrowScratch()
	defer scratchBuffers.Put(scratch)
	up := f.uploadOf(sha256.Sum256(plain), int64(len(plain)))
	up.Small = f.vault.SealSmall(up.ID, packer.pack(plain, scratch))
	if up.StoredSize = int64(len(up.Small)); !opts.Essential {
		err = f.space.Admit(up.StoredSize + bytesPerName)
	}
	return up, err
}

func (f *Files) uploadOf(sum [sha256.Size]byte, size int64) Upload {
	return Upload{Copy: Copy{File: File{ID: f.vault.IDOf(sum)}, Size: size}, ETag: ETagOf(sum)}
}

func (f *Files) receiveLarge(first []byte, packer *packer, next func() ([]byte, error)) (Upload, error) {
	// The turn is given up while the upload waits for the network.
	f.diskTurns <- struct{}{}
	defer func() { <-f.diskTurns }()
	copyID := fmt.Sprintf("%s-%x", f.run, f.copies.Add(1))
	temp := f.folder.Path(folder.TempDir, copyID)
	file, err := f.folder.FS.Create(temp, vfs.WriteCategoryUnspecified)
	if err != nil {
		return Upload{}, fault.OfWrite(err)
	}
	// Starting to write back at once leaves the final sync little to do.
	file = vfs.NewSyncingFile(file, vfs.SyncingFileOptions{BytesPerSync: writeBackBytes, NoSyncOnClose: true})
	out := frameWriter{file: file, space: f.space, packer: packer, seal: f.vault.NewFileSeal(), hash: sideHash{hash: sha256.New()}}
	err = out.writeFrames(first, func() ([]byte, error) {
		<-f.diskTurns
		defer func() { f.diskTurns <- struct{}{} }()
		return next()
	})
	up := f.uploadOf(out.hash.sum(), out.size)
	up.StoredSize, up.CopyID = out.storedSize, copyID
	if err == nil {
		err = fault.OfWrite(f.MarkUnwanted(up.File))
	}
	if err == nil {
		err = out.finish(up.ID)
	}
	if closeErr := file.Close(); err == nil {
		err = fault.OfWrite(closeErr)
	}
	if err == nil {
		err = fault.OfWrite(f.folder.FS.Rename(temp, f.Path(up.File)))
	}
	if err == nil {
		err = fault.Unavailable(f.shard(up.ID[0]).Sync())
	}
	if err != nil {
		f.remove(temp)
		f.Remove(up.File)
		return Upload{}, err
	}
	return up, nil
}

// frameWriter writes a content file.
type frameWriter struct {
	file   vfs.File
	space  *folder.Space
	packer *packer
	seal   *vault.FileSeal

	hash             sideHash
	size, storedSize int64
	table            []byte
}

// writeFrames writes the frame in hand and those that follow.
func (w *frameWriter) writeFrames(plain []byte, next func() ([]byte, error)) (err error) {
	for len(plain) > 0 {
		if err := w.writeFrame(plain); err != nil {
			return err
		}
		if len(plain) < FrameSize {
			break
		}
		if plain, err = next(); err != nil {
			return err
		}
	}
	return nil
}

// finish writes what follows the frames, and syncs the file.
func (w *frameWriter) finish(id ID) error {
	if _, err := w.file.Write(append(w.table, w.seal.Trailer(id, w.size)...)); err != nil {
		return fault.OfWrite(err)
	}
	return fault.OfWrite(w.file.Sync())
}

func (w *frameWriter) writeFrame(plain []byte) error {
	// Borrowed for each frame, so that uploads that wait for the network hold one buffer, not two.
	scratch := borrowScratch()
	defer scratchBuffers.Put(scratch)
	w.hash.add(plain)
	stored := w.seal.Seal(w.size/FrameSize, w.packer.pack(plain, scratch), scratch[:])
	w.size += int64(len(plain))
	w.storedSize += int64(len(stored))
	w.table = binary.BigEndian.AppendUint64(w.table, uint64(w.storedSize))
	w.table = binary.BigEndian.AppendUint32(w.table, crc32.Checksum(stored, castagnoli))
	if err := w.space.Admit(int64(len(stored))); err != nil {
		return err
	}
	// A vfs.File may alter the bytes it is given, so they are written last.
	_, err := w.file.Write(stored)
	return fault.OfWrite(err)
}

// readFrame fills frame, or less of it at the end of body. io.ReadFull will not do: it reports
// that end with the same error as a broken HTTP body has.
func readFrame(ctx context.Context, body io.Reader, frame *[FrameSize]byte) ([]byte, error) {
	filled := 0
	for filled < FrameSize {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		n, err := body.Read(frame[filled:])
		filled += n
		if err == io.EOF {
			break
		}
		if err != nil {
			return nil, fmt.Errorf("reading the body: %w", err)
		}
	}
	return frame[:filled], nil
}
