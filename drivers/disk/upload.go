package disk

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// upload is a received body that the index does not know yet: bytes for the index itself, or a
// synced content file.
type upload struct {
	id               contentID
	size, storedSize int64
	inline           []byte
	copyID           string
}

func (d *Driver) receive(ctx context.Context, body io.Reader, thorough bool) (upload, error) {
	frame, packer := borrowFrame(), &packer{thorough: thorough, scratch: borrowFrame()}
	defer frameBuffers.Put(frame)
	defer frameBuffers.Put(packer.scratch)
	plain, err := readFrame(ctx, body, frame)
	if err != nil {
		return upload{}, err
	}
	if len(plain) < frameSize {
		stored := bytes.Clone(packer.pack(plain))
		return upload{id: sha256.Sum256(plain), size: int64(len(plain)), storedSize: int64(len(stored)), inline: stored}, nil
	}

	copyID := fmt.Sprintf("%s-%x", d.run, d.copies.Add(1))
	temp := d.folder.path(tempDir, copyID)
	file, err := d.folder.fs.Create(temp, vfs.WriteCategoryUnspecified)
	if err != nil {
		return upload{}, unavailable(err)
	}
	up, err := writeFrames(ctx, file, body, frame, packer)
	if err == nil {
		err = unavailable(file.Sync())
	}
	if closeErr := file.Close(); err == nil {
		err = unavailable(closeErr)
	}
	if err == nil {
		err = unavailable(d.folder.fs.Rename(temp, d.folder.contentFile(up.id, copyID)))
	}
	if err != nil {
		d.removeFile(temp)
		return upload{}, err
	}
	up.copyID = copyID
	return up, unavailable(d.folder.syncDir(d.folder.shard(up.id[0])))
}

// writeFrames writes the full frame in hand, the rest of body, and then the frame table.
func writeFrames(ctx context.Context, file io.Writer, body io.Reader, frame *[frameSize]byte, packer *packer) (upload, error) {
	var (
		up    upload
		table []byte
		err   error
	)
	hash := sha256.New()
	for plain := frame[:]; len(plain) > 0; {
		hash.Write(plain)
		stored := packer.pack(plain)
		up.size += int64(len(plain))
		up.storedSize += int64(len(stored))
		table = binary.BigEndian.AppendUint64(table, uint64(up.storedSize))
		table = binary.BigEndian.AppendUint32(table, crc32.Checksum(stored, castagnoli))
		// A vfs.File may alter the bytes it is given, so they are written last.
		if _, err := file.Write(stored); err != nil {
			return upload{}, unavailable(err)
		}
		if len(plain) < frameSize {
			break
		}
		if plain, err = readFrame(ctx, body, frame); err != nil {
			return upload{}, err
		}
	}
	hash.Sum(up.id[:0])
	_, err = file.Write(table)
	return up, unavailable(err)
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
