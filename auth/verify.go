package auth

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
	"github.com/golang-jwt/jwt/v5"
)

type credentialKind int

const (
	// keyToken is signed by the bucket's key.
	keyToken credentialKind = iota
	accessToken
	reservationToken
)

// credential is what a token proves whenever it is presented, so it can be cached.
type credential struct {
	kind   credentialKind
	bucket string
	// sponsor is the address that signed the association token, or "".
	sponsor string
	// sponsored is the iat of that token, or 0.
	sponsored float64
	// issued is nil if the token does not say.
	issued *float64
	// expires is the earlier of the token's and its association's expiry, or infinity.
	expires     float64
	permissions *permissions
	// access is an accessToken's, and tokenHash a reservationToken's.
	access    *accessClaims
	tokenHash string
}

var jwtParser = jwt.NewParser(jwt.WithValidMethods([]string{es256k{}.Alg()}), jwt.WithoutClaimsValidation(), jwt.WithPaddingAllowed())

// verify checks all that does not change with time. Its errors never quote the token.
func (a *Authorizer) verify(token string) (*credential, error) {
	if signed, ok := strings.CutPrefix(token, v1Prefix); ok {
		return a.verifyV1(signed)
	}
	if strings.Contains(token, ":") {
		return nil, errors.New("its version is not v1")
	}
	return a.verifyLegacy(token)
}

func (a *Authorizer) verifyV1(signed string) (*credential, error) {
	c, signer, err := parseSigned(signed)
	if err != nil {
		return nil, err
	}
	if !slices.Contains(a.challenges, c.Challenge) {
		return nil, fmt.Errorf("its gaiaChallenge is not this hub's, which is %s", a.Challenge())
	}
	if a.hubURLs != nil && !slices.Contains(a.hubURLs, strings.TrimSuffix(c.HubURL, "/")) {
		return nil, fmt.Errorf("its hubUrl must be one of %s", strings.Join(a.hubURLs, ", "))
	}
	cred := &credential{bucket: signer, issued: c.Issued, expires: math.Inf(1)}
	if c.Expires != nil {
		cred.expires = *c.Expires
	}
	if cred.permissions, err = newPermissions(c.Scopes); err != nil {
		return nil, err
	}
	if c.Association != "" {
		if err := cred.associate(c.Association); err != nil {
			return nil, fmt.Errorf("its association token: %w", err)
		}
	}
	return cred, nil
}

func (cred *credential) associate(signed string) error {
	c, sponsor, err := parseSigned(signed)
	if err != nil {
		return err
	}
	if c.Expires == nil {
		return errors.New("it has no exp")
	}
	if child, err := parsePublicKey(c.Child); err != nil || addressOf(child) != cred.bucket {
		return errors.New("childToAssociate is not the key that signed the token")
	}
	cred.sponsor, cred.expires = sponsor, min(cred.expires, *c.Expires)
	if c.Issued != nil {
		cred.sponsored = max(*c.Issued, 0)
	}
	return nil
}

// parseSigned returns the claims of a JWT that its own iss signed, and that key's address.
func parseSigned(signed string) (c claims, signer string, err error) {
	var key *secp256k1.PublicKey
	var keyErr error
	_, err = jwtParser.ParseWithClaims(signed, &c, func(*jwt.Token) (any, error) {
		key, keyErr = parsePublicKey(c.PublicKey)
		return key, keyErr
	})
	wrongType, _ := errors.AsType[*json.UnmarshalTypeError](err)
	switch {
	case err == nil:
		return c, addressOf(key), nil
	case wrongType != nil && wrongType.Field != "":
		return c, "", fmt.Errorf("its claim %s has the wrong type", wrongType.Field)
	case errors.Is(err, jwt.ErrTokenMalformed):
		return c, "", errors.New("it is not a well-formed JWT")
	case keyErr != nil:
		return c, "", fmt.Errorf("its iss %w", keyErr)
	}
	return c, "", errors.New("it is not signed with ES256K by the key in iss")
}

func (a *Authorizer) verifyLegacy(token string) (*credential, error) {
	var fields struct {
		PublicKey string `json:"publickey"`
		Signature string `json:"signature"`
	}
	text, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(token, "="))
	if err != nil || json.Unmarshal(text, &fields) != nil {
		return nil, errors.New(`it is neither "v1:" and a JWT, nor a legacy token`)
	}
	if a.hubURLs != nil {
		return nil, errors.New("this hub requires a hubUrl, which a legacy token cannot carry")
	}
	key, err := parsePublicKey(fields.PublicKey)
	if err != nil {
		return nil, fmt.Errorf("its publickey %w", err)
	}
	der, hexErr := hex.DecodeString(fields.Signature)
	signature, err := ecdsa.ParseDERSignature(der)
	if hexErr != nil || err != nil {
		return nil, errors.New("its signature is not DER in hex")
	}
	for _, challenge := range a.challenges {
		if digest := sha256.Sum256([]byte(challenge)); signature.Verify(digest[:], key) {
			return &credential{bucket: addressOf(key), expires: math.Inf(1)}, nil
		}
	}
	return nil, errors.New("it does not sign this hub's challenge")
}
