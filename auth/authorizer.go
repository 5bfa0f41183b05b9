// Package auth signs and checks Gaia's tokens: who owns a bucket, what a token's scopes allow,
// whom the hub admits, and which tokens are revoked. docs/tokens.md gives the rules.
package auth

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/stowhub/stowhub/drivers"
)

const (
	maxTokenBytes = 16 << 10
	// Together these bound the memory of the cache of verified tokens.
	maxCachedTokens     = 8192
	maxCachedTokenBytes = 4 << 10

	defaultRevocationCacheSize = 50_000
	defaultRevocationCacheTime = 5 * time.Second
)

// The kinds of refusal. Each is wrapped with its cause, in words fit for the client.
var (
	ErrInvalidToken = errors.New("the token is refused")
	ErrRevoked      = errors.New("the token is revoked")
	ErrBadCutoff    = errors.New("bad oldestValidTimestamp")
)

func invalid(cause error) error { return fmt.Errorf("%w: %w", ErrInvalidToken, cause) }

// Options configure an Authorizer.
type Options struct {
	// ServerName goes into the challenge, and so binds tokens to this hub.
	ServerName string
	// Whitelist holds the addresses that are admitted. Nil admits everyone, and empty nobody.
	Whitelist []string
	// RequireCorrectHubURL admits only tokens for https://ServerName or one of ValidHubURLs.
	RequireCorrectHubURL bool
	ValidHubURLs         []string
	// LegacyScopes lets a write-only token delete anything, and the reverse, as Gaia does.
	LegacyScopes bool
	// RevocationCacheSize is how many buckets' cut-offs stay in memory. Zero means 50,000.
	RevocationCacheSize int
	// RevocationCacheTime is how soon this hub sees a cut-off that another raised on a shared
	// store. Zero means 5 s.
	RevocationCacheTime time.Duration
}

// Authorizer decides requests. It is safe for concurrent use.
type Authorizer struct {
	// challenges starts with the current one.
	challenges []string
	// hubURLs and whitelist are nil if any will do.
	hubURLs      []string
	whitelist    atomic.Pointer[map[string]bool]
	legacyScopes bool

	verified    *lru.Cache[[sha256.Size]byte, *credential]
	revocations *revocations
	now         func() time.Time
}

// New returns an Authorizer that keeps revocations in store.
func New(opts Options, store drivers.DriverModel) (*Authorizer, error) {
	a := &Authorizer{legacyScopes: opts.LegacyScopes, now: time.Now}
	for _, year := range []string{"0", "2018", "2019"} {
		a.challenges = append(a.challenges, challengeText(year, opts.ServerName))
	}
	if opts.RequireCorrectHubURL {
		for _, url := range append([]string{"https://" + opts.ServerName}, opts.ValidHubURLs...) {
			if url = strings.TrimSuffix(url, "/"); url != "" {
				a.hubURLs = append(a.hubURLs, url)
			}
		}
	}
	err := a.SetWhitelist(opts.Whitelist)
	if err != nil {
		return nil, err
	}
	if a.verified, err = lru.New[[sha256.Size]byte, *credential](maxCachedTokens); err != nil {
		return nil, err
	}
	if a.revocations, err = newRevocations(store, cmp.Or(opts.RevocationCacheSize, defaultRevocationCacheSize),
		cmp.Or(opts.RevocationCacheTime, defaultRevocationCacheTime)); err != nil {
		return nil, err
	}
	return a, nil
}

// SetWhitelist replaces Options.Whitelist, for requests from now on.
func (a *Authorizer) SetWhitelist(addresses []string) error {
	if addresses == nil {
		a.whitelist.Store(nil)
		return nil
	}
	listed := make(map[string]bool, len(addresses))
	for i, address := range addresses {
		if err := CheckAddress(address); err != nil {
			return fmt.Errorf("whitelist entry %d: %w", i+1, err)
		}
		listed[address] = true
	}
	a.whitelist.Store(&listed)
	return nil
}

// challengeText must equal JavaScript's JSON.stringify, which does not escape HTML.
func challengeText(year, serverName string) string {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode([]string{"gaiahub", year, serverName, "blockstack_storage_please_sign"}) // strings always encode
	return strings.TrimSuffix(text.String(), "\n")
}

// Challenge returns the text that a token for this hub carries.
func (a *Authorizer) Challenge() string { return a.challenges[0] }

// Authenticate accepts an Authorization header for bucket. It fails with ErrInvalidToken, with
// ErrRevoked, or with the driver's error if the revocation record cannot be read.
func (a *Authorizer) Authenticate(ctx context.Context, header, bucket string) (Grant, error) {
	now := a.now()
	cred, err := a.admit(header, bucket, now)
	if err != nil {
		return Grant{}, invalid(err)
	}
	cutoff, err := a.revocations.cutoff(ctx, bucket, now)
	if err != nil {
		return Grant{}, err
	}
	if err := cred.checkIssuedSince(cutoff); err != nil {
		return Grant{}, err
	}
	return Grant{permissions: cred.permissions, legacyScopes: a.legacyScopes}, nil
}

// admit makes every check but revocation.
func (a *Authorizer) admit(header, bucket string, now time.Time) (*credential, error) {
	scheme, token, _ := strings.Cut(header, " ")
	if token = strings.TrimSpace(token); token == "" || !strings.EqualFold(scheme, "bearer") {
		return nil, errors.New(`the Authorization header must be "bearer" and a token`)
	}
	cred, err := a.verifyOnce(token)
	switch {
	case err != nil:
		return nil, err
	case cred.bucket != bucket:
		return nil, fmt.Errorf("it is for the address %s, not for this bucket", cred.bucket)
	case float64(now.UnixMilli())/1000 >= cred.expires:
		return nil, errors.New("it, or its association token, has expired")
	}
	if listed := a.whitelist.Load(); listed != nil && !(*listed)[cred.bucket] && !(*listed)[cred.sponsor] {
		return nil, fmt.Errorf("%s is not on this hub's whitelist", cmp.Or(cred.sponsor, cred.bucket))
	}
	return cred, nil
}

func (a *Authorizer) verifyOnce(token string) (*credential, error) {
	if len(token) > maxTokenBytes {
		return nil, fmt.Errorf("it is over the limit of %d bytes", maxTokenBytes)
	}
	key := sha256.Sum256([]byte(token))
	if cred, ok := a.verified.Get(key); ok {
		return cred, nil
	}
	cred, err := a.verify(token)
	if err == nil && len(token) <= maxCachedTokenBytes {
		a.verified.Add(key, cred)
	}
	return cred, err
}
