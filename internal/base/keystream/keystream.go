// Package keystream encrypts files that are written once, front to back, and read anywhere. It is
// AES-256 in counter mode, so it hides bytes and does not prove them.
package keystream

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
)

// Stream is the key stream of one file. No two writes may share a key and an offset.
type Stream struct{ block cipher.Block }

// New returns the stream of a key.
func New(key [32]byte) Stream {
	block, _ := aes.NewCipher(key[:]) // fails only for a key of another size
	return Stream{block}
}

// Apply encrypts or decrypts, in place, the bytes that stand at offset in the file.
func (s Stream) Apply(data []byte, offset int64) {
	var counter [aes.BlockSize]byte
	binary.BigEndian.PutUint64(counter[8:], uint64(offset/aes.BlockSize))
	stream := cipher.NewCTR(s.block, counter[:])
	skipped := make([]byte, offset%aes.BlockSize)
	stream.XORKeyStream(skipped, skipped)
	stream.XORKeyStream(data, data)
}
