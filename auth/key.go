package auth

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"strings"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/mr-tron/base58"
	"golang.org/x/crypto/ripemd160" //nolint:staticcheck // Addresses are defined with it.
)

const (
	addressVersion  = 0
	checksumBytes   = 4
	maxAddressChars = 34
	// compressedMark ends a Stacks private key whose public key is written compressed.
	compressedMark = "01"
)

// PrivateKey is a secp256k1 key, which owns the bucket at its address.
type PrivateKey struct{ key *secp256k1.PrivateKey }

// GenerateKey returns a new random key.
func GenerateKey() (*PrivateKey, error) {
	key, err := secp256k1.GeneratePrivateKey()
	if err != nil {
		return nil, err
	}
	return &PrivateKey{key}, nil
}

// ParsePrivateKey reads 64 hex digits, or 66 that end in 01. Its errors never quote the text.
func ParsePrivateKey(hexText string) (*PrivateKey, error) {
	if len(hexText) == hex.EncodedLen(secp256k1.PrivKeyBytesLen)+len(compressedMark) {
		hexText = strings.TrimSuffix(hexText, compressedMark)
	}
	raw, err := hex.DecodeString(hexText)
	if err != nil || len(raw) != secp256k1.PrivKeyBytesLen {
		return nil, errors.New("a private key is 64 hex digits, or 66 that end in 01")
	}
	var scalar secp256k1.ModNScalar
	if overflows := scalar.SetByteSlice(raw); overflows || scalar.IsZero() {
		return nil, errors.New("the private key is outside the range of secp256k1")
	}
	return &PrivateKey{secp256k1.NewPrivateKey(&scalar)}, nil
}

// Hex returns the secret key as 64 hex digits.
func (k *PrivateKey) Hex() string { return hex.EncodeToString(k.key.Serialize()) }

// PublicKey returns the compressed public key in hex.
func (k *PrivateKey) PublicKey() string {
	return hex.EncodeToString(k.key.PubKey().SerializeCompressed())
}

// Address returns the name of the key's bucket.
func (k *PrivateKey) Address() string { return addressOf(k.key.PubKey()) }

// CheckAddress fails unless address is Base58Check with version 0.
func CheckAddress(address string) error {
	if len(address) <= maxAddressChars {
		raw, err := base58.Decode(address)
		if err == nil && len(raw) == 1+ripemd160.Size+checksumBytes && encodeAddress(raw[1:1+ripemd160.Size]) == address {
			return nil
		}
	}
	return errors.New("not a Gaia address (Base58Check, starting with 1)")
}

func addressOf(key *secp256k1.PublicKey) string {
	digest := sha256.Sum256(key.SerializeCompressed())
	hash := ripemd160.New()
	hash.Write(digest[:])
	return encodeAddress(hash.Sum(nil))
}

func encodeAddress(keyHash []byte) string {
	payload := slices.Concat([]byte{addressVersion}, keyHash)
	once := sha256.Sum256(payload)
	twice := sha256.Sum256(once[:])
	return base58.Encode(append(payload, twice[:checksumBytes]...))
}

func parsePublicKey(hexText string) (*secp256k1.PublicKey, error) {
	if raw, err := hex.DecodeString(hexText); err == nil {
		if key, err := secp256k1.ParsePubKey(raw); err == nil {
			return key, nil
		}
	}
	return nil, errors.New("is not a secp256k1 public key in hex")
}
