package auth

import (
	"crypto/sha256"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
	"github.com/golang-jwt/jwt/v5"
)

const scalarBytes = 32

// es256k is the JWT algorithm of RFC 8812: SHA-256, then r and s side by side.
type es256k struct{}

func init() {
	jwt.RegisterSigningMethod(es256k{}.Alg(), func() jwt.SigningMethod { return es256k{} })
}

func (es256k) Alg() string { return "ES256K" }

func (es256k) Sign(text string, key any) ([]byte, error) {
	private, ok := key.(*secp256k1.PrivateKey)
	if !ok {
		return nil, jwt.ErrInvalidKeyType
	}
	digest := sha256.Sum256([]byte(text))
	// A compact signature is a recovery byte and then r and s.
	return ecdsa.SignCompact(private, digest[:], true)[1:], nil
}

// Verify accepts a high s too, which older clients produce.
func (es256k) Verify(text string, signature []byte, key any) error {
	public, ok := key.(*secp256k1.PublicKey)
	if !ok {
		return jwt.ErrInvalidKeyType
	}
	var r, s secp256k1.ModNScalar
	if len(signature) != 2*scalarBytes || r.SetByteSlice(signature[:scalarBytes]) || s.SetByteSlice(signature[scalarBytes:]) {
		return jwt.ErrSignatureInvalid
	}
	digest := sha256.Sum256([]byte(text))
	if !ecdsa.NewSignature(&r, &s).Verify(digest[:], public) {
		return jwt.ErrSignatureInvalid
	}
	return nil
}
