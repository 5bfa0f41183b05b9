package vault

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
)

// trailerPosition stands for the trailer among the positions of frames.
const trailerPosition = -1

// TrailerSize is that of the salt and the tag at the end of a content file.
func (v *Vault) TrailerSize() int64 {
	if v == nil {
		return 0
	}
	return saltSize + TagSize
}

// FileSeal seals the frames of one content file under a key of its own, and is nil in a plain
// store. A content's id is known only after its last frame, so the trailer binds the key to it.
type FileSeal struct {
	salt Key
	aead cipher.AEAD
}

func (v *Vault) sealWithSalt(salt Key) *FileSeal {
	key := v.derive("content file", salt[:])
	return &FileSeal{salt, fault.Must(cipher.NewGCM(fault.Must(aes.NewCipher(key[:]))))}
}

// NewFileSeal returns the seal of a new file.
func (v *Vault) NewFileSeal() *FileSeal {
	if v == nil {
		return nil
	}
	return v.sealWithSalt(RandomKey())
}

// ReadFileSeal returns a file's seal and its trailer, which Vouches has yet to check.
func (v *Vault) ReadFileSeal(file io.ReaderAt, fileSize int64) (*FileSeal, []byte, error) {
	if v == nil {
		return nil, nil, nil
	}
	trailer := make([]byte, v.TrailerSize())
	if _, err := file.ReadAt(trailer, fileSize-v.TrailerSize()); err != nil {
		return nil, nil, err
	}
	return v.sealWithSalt(Key(trailer)), trailer, nil
}

// Vouches reports whether a trailer is that of the content id of size bytes.
func (s *FileSeal) Vouches(trailer []byte, id [sha256.Size]byte, size int64) bool {
	return hmac.Equal(s.Trailer(id, size), trailer)
}

func nonceAt(position int64) []byte {
	return binary.BigEndian.AppendUint64(make([]byte, 4, 12), uint64(position))
}

// Trailer returns the end of the file.
func (s *FileSeal) Trailer(id [sha256.Size]byte, size int64) []byte {
	if s == nil {
		return nil
	}
	return s.aead.Seal(s.salt[:], nonceAt(trailerPosition), nil, binary.BigEndian.AppendUint64(id[:], uint64(size)))
}

// Overhead is what Seal adds to a frame.
func (s *FileSeal) Overhead() uint64 {
	if s == nil {
		return 0
	}
	return TagSize
}

// Seal returns a frame as it is to be stored. The frame may be at the start of scratch.
func (s *FileSeal) Seal(index int64, frame, scratch []byte) []byte {
	if s == nil {
		return frame
	}
	return s.aead.Seal(scratch[:0], nonceAt(index), frame, nil)
}

// Open unseals a stored frame in place.
func (s *FileSeal) Open(index int64, stored []byte) ([]byte, error) {
	if s == nil {
		return stored, nil
	}
	frame, err := s.aead.Open(stored[:0], nonceAt(index), stored, nil)
	if err != nil {
		return nil, fmt.Errorf("%w: the seal of frame %d is broken", fault.ErrContent, index)
	}
	return frame, nil
}
