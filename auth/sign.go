package auth

import (
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

const v1Prefix = "v1:"

// claims are those of a V1 token and of an association token. Times may be fractional.
type claims struct {
	// RegisteredClaims only supplies the methods of jwt.Claims; its own parsing rounds times.
	jwt.RegisteredClaims `json:"-"`

	PublicKey   string   `json:"iss"`
	Issued      *float64 `json:"iat,omitempty"`
	Expires     *float64 `json:"exp,omitempty"`
	Challenge   string   `json:"gaiaChallenge,omitempty"`
	HubURL      string   `json:"hubUrl,omitempty"`
	Scopes      []Scope  `json:"scopes,omitempty"`
	Association string   `json:"associationToken,omitempty"`
	Child       string   `json:"childToAssociate,omitempty"`
}

// TokenOptions are the claims of a token.
type TokenOptions struct {
	// Challenge is the hub's challenge_text.
	Challenge string
	HubURL    string
	// IssuedAt and ExpiresAt are rounded down to seconds, and left out if zero.
	IssuedAt, ExpiresAt time.Time
	// Scopes limit the token. With none it can do all that the key can.
	Scopes           []Scope
	AssociationToken string
}

// SignToken returns a token for the key's bucket, as it follows "bearer ".
func (k *PrivateKey) SignToken(opts TokenOptions) (string, error) {
	if _, err := newPermissions(opts.Scopes); err != nil {
		return "", err
	}
	token, err := k.sign(claims{
		Issued: optionalSeconds(opts.IssuedAt), Expires: optionalSeconds(opts.ExpiresAt),
		Challenge: opts.Challenge, HubURL: opts.HubURL, Scopes: opts.Scopes, Association: opts.AssociationToken,
	})
	if err != nil {
		return "", err
	}
	return v1Prefix + token, nil
}

// SignAssociation returns a token by which this key vouches for another on a private hub, until it
// expires or this key revokes.
func (k *PrivateKey) SignAssociation(childPublicKey string, expiresAt time.Time) (string, error) {
	if _, err := parsePublicKey(childPublicKey); err != nil {
		return "", fmt.Errorf("the key to associate %w", err)
	}
	if expiresAt.IsZero() {
		return "", errors.New("an association token must expire")
	}
	return k.sign(claims{Child: childPublicKey, Issued: optionalSeconds(time.Now()), Expires: optionalSeconds(expiresAt)})
}

func (k *PrivateKey) sign(c claims) (string, error) {
	c.PublicKey = k.PublicKey()
	salted := struct {
		claims
		Salt string `json:"salt"`
	}{c, rand.Text()}
	return jwt.NewWithClaims(es256k{}, salted).SignedString(k.key)
}

func optionalSeconds(t time.Time) *float64 {
	if t.IsZero() {
		return nil
	}
	return new(float64(t.Unix()))
}
