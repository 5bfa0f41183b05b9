package disk

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash"
	"hash/crc32"
	"io"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
)

const (
	writeBackBytes = 1 << 20
	// maxDiskCalls bounds the uploads that are in a call to the disk: each holds a thread.
	maxDiskCalls = 32
)

// upload is a received body that the index does not know yet: bytes for the index itself, or a
// synced content file.
type upload struct {
	id               contentID
	etag             string
	size, storedSize int64
	inline           []byte
	copyID           string
	// compared is set once the store's own copy has been verified. soundCopy is where it was, if good.
	compared  bool
	soundCopy *location
}

func (d *Driver) receive(ctx context.Context, body io.Reader, opts drivers.WriteOptions) (upload, error) {
	frame, packer := borrowFrame(), &packer{thorough: opts.Compress}
	defer frameBuffers.Put(frame)
	plain, err := readFrame(ctx, body, frame)
	if err != nil {
		return upload{}, err
	}
	if len(plain) < frameSize {
		scratch := borrowScratch()
		defer scratchBuffers.Put(scratch)
		sum := sha256.Sum256(plain)
		up := upload{id: d.vault.idOf(sum), etag: etagOf(sum), size: int64(len(plain))}
		up.inline = d.vault.sealInline(up.id, packer.pack(plain, scratch))
		if up.storedSize = int64(len(up.inline)); !opts.Essential {
			err = d.space.admit(up.storedSize + bytesPerName)
		}
		return up, err
	}

	// The turn is given up while the upload waits for the network.
	d.diskTurns <- struct{}{}
	defer func() { <-d.diskTurns }()
	copyID := fmt.Sprintf("%s-%x", d.run, d.copies.Add(1))
	temp := d.folder.path(tempDir, copyID)
	file, err := d.folder.fs.Create(temp, vfs.WriteCategoryUnspecified)
	if err != nil {
		return upload{}, writeFailure(err)
	}
	// Starting to write back at once leaves the final sync little to do.
	file = vfs.NewSyncingFile(file, vfs.SyncingFileOptions{BytesPerSync: writeBackBytes, NoSyncOnClose: true})
	out := frameWriter{file: file, space: d.space, packer: packer, seal: d.vault.newFileSeal(), hash: sha256.New()}
	err = out.writeFrames(plain, func() ([]byte, error) {
		<-d.diskTurns
		defer func() { d.diskTurns <- struct{}{} }()
		return readFrame(ctx, body, frame)
	})
	sum := [sha256.Size]byte(out.hash.Sum(nil))
	up := upload{id: d.vault.idOf(sum), etag: etagOf(sum), size: out.size, storedSize: out.storedSize, copyID: copyID}
	if err == nil {
		err = out.finish(up.id)
	}
	if closeErr := file.Close(); err == nil {
		err = writeFailure(closeErr)
	}
	if err == nil {
		err = writeFailure(d.folder.fs.Rename(temp, d.folder.contentFile(up.id, copyID)))
	}
	if err != nil {
		d.removeFile(temp)
		return upload{}, err
	}
	return up, unavailable(d.folder.syncDir(d.folder.shard(up.id[0])))
}

// frameWriter writes a content file.
type frameWriter struct {
	file   vfs.File
	space  *space
	packer *packer
	seal   *fileSeal

	hash             hash.Hash
	size, storedSize int64
	table            []byte
}

// writeFrames writes the frame in hand and those that follow.
func (w *frameWriter) writeFrames(plain []byte, next func() ([]byte, error)) (err error) {
	for len(plain) > 0 {
		if err := w.writeFrame(plain); err != nil {
			return err
		}
		if len(plain) < frameSize {
			break
		}
		if plain, err = next(); err != nil {
			return err
		}
	}
	return nil
}

// finish writes what follows the frames, and syncs the file.
func (w *frameWriter) finish(id contentID) error {
	if _, err := w.file.Write(append(w.table, w.seal.trailer(id, w.size)...)); err != nil {
		return writeFailure(err)
	}
	return writeFailure(w.file.Sync())
}

func (w *frameWriter) writeFrame(plain []byte) error {
	// Borrowed for each frame, so that uploads that wait for the network hold one buffer, not two.
	scratch := borrowScratch()
	defer scratchBuffers.Put(scratch)
	w.hash.Write(plain)
	stored := w.seal.seal(w.size/frameSize, w.packer.pack(plain, scratch), scratch)
	w.size += int64(len(plain))
	w.storedSize += int64(len(stored))
	w.table = binary.BigEndian.AppendUint64(w.table, uint64(w.storedSize))
	w.table = binary.BigEndian.AppendUint32(w.table, crc32.Checksum(stored, castagnoli))
	if err := w.space.admit(int64(len(stored))); err != nil {
		return err
	}
	// A vfs.File may alter the bytes it is given, so they are written last.
	_, err := w.file.Write(stored)
	return writeFailure(err)
}

// readFrame fills frame, or less of it at the end of body. io.ReadFull will not do: it reports
// that end with the same error as a broken HTTP body has.
func readFrame(ctx context.Context, body io.Reader, frame *[frameSize]byte) ([]byte, error) {
	filled := 0
	for filled < frameSize {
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
