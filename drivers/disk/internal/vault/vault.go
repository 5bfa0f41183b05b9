// Package vault holds the keys of an encrypted store, and seals its contents, records and index.
package vault

import (
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"slices"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
)

const saltSize = 32

// TagSize is what a seal adds to a frame.
const TagSize = 16

// ErrBrokenSeal reports bytes that are not those that were sealed.
var ErrBrokenSeal = fmt.Errorf("%w: its seal is broken", fault.ErrContent)

// Key is a random secret.
type Key [32]byte

// RandomKey returns a new key.
func RandomKey() (key Key) {
	_, _ = rand.Read(key[:]) // never fails
	return key
}

// Wrap seals a store's data key with k.
func (k Key) Wrap(dataKey Key, storeID string) []byte {
	return sealBox(nil, newBoxCipher(k), dataKey[:], []byte(storeID))
}

// Unwrap returns the data key, or nil if k did not wrap it.
func (k Key) Unwrap(wrapped []byte, storeID string) *Key {
	dataKey, err := openBox(newBoxCipher(k), wrapped, []byte(storeID))
	if err != nil || len(dataKey) != len(Key{}) {
		return nil
	}
	return (*Key)(dataKey)
}

// Vault holds the keys of an encrypted store. That of a plain store is nil, and leaves bytes as they are.
type Vault struct {
	dataKey, idKey Key
	small, records cipher.AEAD
}

// New returns the vault of a data key, which is nil for a plain store.
func New(dataKey *Key) *Vault {
	if dataKey == nil {
		return nil
	}
	v := &Vault{dataKey: *dataKey}
	v.idKey = v.derive("content id", nil)
	v.small, v.records = newBoxCipher(v.derive("small content", nil)), newBoxCipher(v.derive("journal record", nil))
	return v
}

func (v *Vault) derive(purpose string, salt []byte) Key {
	return Key(fault.Must(hkdf.Expand(sha256.New, v.dataKey[:], purpose+"\x00"+string(salt), len(Key{}))))
}

// IDOf returns the id of the content that has a SHA-256. Ids show in file names.
func (v *Vault) IDOf(sum [sha256.Size]byte) [sha256.Size]byte {
	if v == nil {
		return sum
	}
	mac := hmac.New(sha256.New, v.idKey[:])
	mac.Write(sum[:])
	return [sha256.Size]byte(mac.Sum(nil))
}

// SealSmall returns a small content's frame as it is stored, in new memory.
func (v *Vault) SealSmall(id [sha256.Size]byte, frame []byte) []byte {
	if v == nil {
		return append([]byte{}, frame...)
	}
	return sealBox(nil, v.small, frame, id[:])
}

// OpenSmall undoes SealSmall.
func (v *Vault) OpenSmall(id [sha256.Size]byte, stored []byte) ([]byte, error) {
	if v == nil {
		return stored, nil
	}
	return openBox(v.small, stored, id[:])
}

// SealRecord appends a record of the journal to dst, as it is stored.
func (v *Vault) SealRecord(dst, record, boundTo []byte) []byte {
	if v == nil {
		return append(dst, record...)
	}
	return sealBox(dst, v.records, record, boundTo)
}

// OpenRecord undoes SealRecord.
func (v *Vault) OpenRecord(stored, boundTo []byte) ([]byte, error) {
	if v == nil {
		return stored, nil
	}
	return openBox(v.records, stored, boundTo)
}

// newBoxCipher returns a cipher whose nonces are long enough to be random for any number of messages.
func newBoxCipher(key Key) cipher.AEAD { return fault.Must(chacha20poly1305.NewX(key[:])) }

func sealBox(dst []byte, aead cipher.AEAD, plain, boundTo []byte) []byte {
	start := len(dst)
	dst = slices.Grow(dst, aead.NonceSize()+len(plain)+aead.Overhead())[:start+aead.NonceSize()]
	_, _ = rand.Read(dst[start:]) // never fails
	return aead.Seal(dst, dst[start:], plain, boundTo)
}

func openBox(aead cipher.AEAD, sealed, boundTo []byte) ([]byte, error) {
	if len(sealed) < aead.NonceSize() {
		return nil, ErrBrokenSeal
	}
	plain, err := aead.Open(nil, sealed[:aead.NonceSize()], sealed[aead.NonceSize():], boundTo)
	if err != nil {
		return nil, ErrBrokenSeal
	}
	return plain, nil
}
