package disk

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"

	"golang.org/x/crypto/chacha20poly1305"
)

const (
	saltSize = 32
	tagSize  = 16
	// trailerSize is that of the salt and the tag at the end of an encrypted content file.
	trailerSize = saltSize + tagSize
)

// vault holds the keys of an encrypted store. That of a plain store is nil, and leaves bytes as they are.
type vault struct {
	dataKey, idKey Key
	inline         cipher.AEAD
}

func newVault(dataKey *Key) *vault {
	if dataKey == nil {
		return nil
	}
	v := &vault{dataKey: *dataKey}
	v.idKey, v.inline = v.derive("content id", nil), newNoncedAEAD(v.derive("small content", nil))
	return v
}

func (v *vault) derive(purpose string, salt []byte) Key {
	return Key(must(hkdf.Expand(sha256.New, v.dataKey[:], purpose+"\x00"+string(salt), len(Key{}))))
}

// idOf returns the id of the content that has a SHA-256. Ids show in file names.
func (v *vault) idOf(sum [sha256.Size]byte) contentID {
	if v == nil {
		return sum
	}
	mac := hmac.New(sha256.New, v.idKey[:])
	mac.Write(sum[:])
	return contentID(mac.Sum(nil))
}

// sealInline returns the index's record of a small content's frame, in new memory.
func (v *vault) sealInline(id contentID, frame []byte) []byte {
	if v == nil {
		return append([]byte{}, frame...)
	}
	return sealWithNonce(v.inline, frame, id[:])
}

func (v *vault) openInline(id contentID, stored []byte) ([]byte, error) {
	if v == nil {
		return stored, nil
	}
	return openWithNonce(v.inline, stored, id[:])
}

// newNoncedAEAD returns a cipher whose nonces are long enough to be random for any number of messages.
func newNoncedAEAD(key Key) cipher.AEAD { return must(chacha20poly1305.NewX(key[:])) }

func sealWithNonce(aead cipher.AEAD, plain, boundTo []byte) []byte {
	nonce := make([]byte, aead.NonceSize(), aead.NonceSize()+len(plain)+aead.Overhead())
	_, _ = rand.Read(nonce) // never fails
	return aead.Seal(nonce, nonce, plain, boundTo)
}

var errBrokenSeal = fmt.Errorf("%w: its seal is broken", errDamaged)

func openWithNonce(aead cipher.AEAD, sealed, boundTo []byte) ([]byte, error) {
	if len(sealed) < aead.NonceSize() {
		return nil, errBrokenSeal
	}
	plain, err := aead.Open(nil, sealed[:aead.NonceSize()], sealed[aead.NonceSize():], boundTo)
	if err != nil {
		return nil, errBrokenSeal
	}
	return plain, nil
}

// tailSize is what follows the frames in the file of a content of size bytes.
func (v *vault) tailSize(size int64) int64 {
	if v == nil {
		return frameCount(size) * tableRowSize
	}
	return frameCount(size)*tableRowSize + trailerSize
}

// fileSeal seals the frames of one content file under a key of its own, and is nil in a plain
// store. A content's id is known only after its last frame, so the trailer binds the key to it.
type fileSeal struct {
	salt Key
	aead cipher.AEAD
}

func (v *vault) sealWithSalt(salt Key) *fileSeal {
	key := v.derive("content file", salt[:])
	return &fileSeal{salt, must(cipher.NewGCM(must(aes.NewCipher(key[:]))))}
}

func (v *vault) newFileSeal() *fileSeal {
	if v == nil {
		return nil
	}
	return v.sealWithSalt(randomKey())
}

// readFileSeal returns the seal of a file whose trailer vouches for the content id of size bytes.
func (v *vault) readFileSeal(file io.ReaderAt, fileSize int64, id contentID, size int64) (*fileSeal, error) {
	if v == nil {
		return nil, nil
	}
	trailer := make([]byte, trailerSize)
	if _, err := file.ReadAt(trailer, fileSize-trailerSize); err != nil {
		return nil, err
	}
	seal := v.sealWithSalt(Key(trailer))
	if !hmac.Equal(seal.trailer(id, size), trailer) {
		return nil, errBrokenSeal
	}
	return seal, nil
}

// trailerPosition stands for the trailer among the positions of frames.
const trailerPosition = -1

func nonceAt(position int64) []byte {
	return binary.BigEndian.AppendUint64(make([]byte, 4, 12), uint64(position))
}

func (s *fileSeal) trailer(id contentID, size int64) []byte {
	if s == nil {
		return nil
	}
	return s.aead.Seal(s.salt[:], nonceAt(trailerPosition), nil, binary.BigEndian.AppendUint64(id[:], uint64(size)))
}

// overhead is what seal adds to a frame.
func (s *fileSeal) overhead() uint64 {
	if s == nil {
		return 0
	}
	return tagSize
}

// seal returns a frame as it is to be stored. The frame may be at the start of scratch.
func (s *fileSeal) seal(index int64, frame []byte, scratch *storedFrame) []byte {
	if s == nil {
		return frame
	}
	return s.aead.Seal(scratch[:0], nonceAt(index), frame, nil)
}

// open unseals a stored frame in place.
func (s *fileSeal) open(index int64, stored []byte) ([]byte, error) {
	if s == nil {
		return stored, nil
	}
	frame, err := s.aead.Open(stored[:0], nonceAt(index), stored, nil)
	if err != nil {
		return nil, fmt.Errorf("%w: the seal of frame %d is broken", errDamaged, index)
	}
	return frame, nil
}
