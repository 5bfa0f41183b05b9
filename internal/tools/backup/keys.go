package backup

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"

	"github.com/restic/chunker"
	"golang.org/x/crypto/argon2"
)

const (
	keyBytes = 32
	// A hub could otherwise make its client spend any time and memory.
	maxPasses, maxMemoryKiB = 16, 1 << 20
)

// ErrPassword reports a password that does not open the backups.
var ErrPassword = errors.New("the password is wrong, or the backups' config file is altered")

var errAltered = errors.New("it is damaged or altered")

// cost is Argon2id's.
type cost struct {
	Passes    uint32 `json:"passes"`
	MemoryKiB uint32 `json:"memoryKiB"`
	Lanes     uint8  `json:"lanes"`
}

// defaultCost is the second choice of RFC 9106.
var defaultCost = cost{Passes: 3, MemoryKiB: 64 << 10, Lanes: 4}

// secret is made once. The password only wraps it.
type secret struct {
	NameKey []byte `json:"nameKey"`
	SealKey []byte `json:"sealKey"`
	// Polynomial places the cuts, so that their distances are no fingerprint of a known file.
	Polynomial chunker.Pol `json:"polynomial"`
}

func randomBytes(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.Read(data) // never fails
	return data
}

func randomName() string { return hex.EncodeToString(randomBytes(6)) }

func newSecret() (secret, error) {
	polynomial, err := chunker.RandomPolynomial()
	return secret{randomBytes(keyBytes), randomBytes(keyBytes), polynomial}, err
}

func (c config) wrapping(password string) cipher.AEAD {
	return newAEAD(argon2.IDKey([]byte(password), c.Salt, c.Argon2.Passes, c.Argon2.MemoryKiB, c.Argon2.Lanes, keyBytes))
}

func (s secret) wrap(password string) (config, error) {
	plain, err := json.Marshal(s)
	c := config{Version: formatVersion, Argon2: defaultCost, Salt: randomBytes(16)}
	c.Secret = c.wrapping(password).Seal(nil, nil, plain, nil)
	return c, err
}

func (c config) unwrap(password string) (s secret, err error) {
	plain, err := c.wrapping(password).Open(nil, nil, c.Secret, nil)
	if err != nil {
		return s, ErrPassword
	}
	err = json.Unmarshal(plain, &s)
	return s, err
}

// newAEAD takes a random nonce, since equal contents may compress to different bytes.
func newAEAD(key []byte) cipher.AEAD {
	block, _ := aes.NewCipher(key)                 // fails only for a key of another size
	aead, _ := cipher.NewGCMWithRandomNonce(block) // fails only for another cipher
	return aead
}

func mac(key, data []byte) []byte {
	h := hmac.New(sha256.New, key)
	h.Write(data)
	return h.Sum(nil)
}

// blockID names a content. The zero ID stands for zeros, which are not stored.
type blockID [sha256.Size]byte

func (id blockID) isHole() bool { return id == blockID{} }

func (id blockID) name() string { return blocksDir + hex.EncodeToString(id[:]) }

func (s secret) idOf(plain []byte) blockID { return blockID(mac(s.NameKey, plain)) }

// aeadOf gives each file a key of its own, so that none can pass for another.
func (s secret) aeadOf(name string) cipher.AEAD { return newAEAD(mac(s.SealKey, []byte(name))) }

func allZero(data []byte) bool {
	return len(data) == 0 || (data[0] == 0 && bytes.Equal(data[1:], data[:len(data)-1]))
}
