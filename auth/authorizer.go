// Package auth decides who may do what in a bucket: it signs and checks tokens, and keeps
// revocations, reservations and private prefixes. docs/reference/tokens.md and docs/operate/hosting.md give the rules.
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
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

const (
	maxTokenBytes = 16 << 10
	// usualTokenBytes are hashed without an allocation.
	usualTokenBytes = 1 << 10
	// Together these bound the memory of the cache of verified tokens.
	maxCachedTokens     = 8192
	maxCachedTokenBytes = 4 << 10

	defaultRevocationCacheSize = 50_000
	defaultRevocationCacheTime = 5 * time.Second
)

// The kinds of refusal. Each is wrapped with its cause, in words fit for the client.
var (
	ErrInvalidToken   = errors.New("the token is refused")
	ErrRevoked        = errors.New("the token is revoked")
	ErrNotEnoughProof = errors.New("the address has too few social proofs")
	ErrBadCutoff      = errors.New("bad oldestValidTimestamp")
	ErrBadRequest     = errors.New("bad request")
	// ErrReadOnly reports that the bucket's reservation has expired.
	ErrReadOnly      = errors.New("the bucket is read-only")
	ErrNoReservation = errors.New("the address has no reservation")
	ErrReserved      = errors.New("the address has a reservation already")
	// ErrNotOffered reports that the way the hub is set up rules a feature out.
	ErrNotOffered = errors.New("this hub cannot offer that")
)

func invalid(cause error) error { return fmt.Errorf("%w: %w", ErrInvalidToken, cause) }

// Options configure an Authorizer.
type Options struct {
	// ServerName goes into the challenge, and so binds tokens to this hub.
	ServerName string
	// Whitelist holds the addresses that are admitted, beside those with a reservation. Nil admits
	// everyone.
	Whitelist []string
	// Also, if set, must admit an address too, unless that has a reservation.
	Also Membership
	// RequireCorrectHubURL admits only tokens for https://ServerName or one of ValidHubURLs.
	RequireCorrectHubURL bool
	ValidHubURLs         []string
	// LegacyScopes lets a write-only token delete anything, and the reverse, as Gaia does.
	LegacyScopes bool
	// RevocationCacheSize is how many buckets' records stay in memory. Zero means 50,000.
	RevocationCacheSize int
	// RevocationCacheTime is how soon this hub sees a revocation, a reservation or a private prefix
	// that another made on a shared store. Zero means 5 s.
	RevocationCacheTime time.Duration
	// RecordsArePublic says that anyone can read the store. It can then keep no key, so there are
	// no data access tokens and no share links.
	RecordsArePublic bool
	// NormalizesNames says that the store takes all Unicode spellings of a name for one.
	NormalizesNames bool
}

// Authorizer decides requests. It is safe for concurrent use.
type Authorizer struct {
	store drivers.DriverModel
	opts  Options
	// challenges starts with the current one.
	challenges []string
	// hubURLs is nil if any will do.
	hubURLs    []string
	membership atomic.Pointer[Membership]

	verified *lru.Cache[[sha256.Size]byte, *credential]
	cutoffs  *records.Cache[uint64]
	accounts *records.Cache[account]
	// raising makes a repeated revocation wait until the first is durable.
	raising    [64]sync.Mutex
	signingKey atomic.Pointer[[]byte]
	now        func() time.Time
}

// New returns an Authorizer that keeps its records in store.
func New(opts Options, store drivers.DriverModel) (*Authorizer, error) {
	a := &Authorizer{store: store, opts: opts, now: time.Now}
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
	size, lifetime := cmp.Or(opts.RevocationCacheSize, defaultRevocationCacheSize), cmp.Or(opts.RevocationCacheTime, defaultRevocationCacheTime)
	var errs [3]error
	a.verified, errs[0] = lru.New[[sha256.Size]byte, *credential](maxCachedTokens)
	a.cutoffs, errs[1] = records.NewCache(size, lifetime, a.loadCutoff)
	a.accounts, errs[2] = records.NewCache(size, lifetime, a.loadAccount)
	if err := cmp.Or(cmp.Or(errs[:]...), a.SetWhitelist(opts.Whitelist)); err != nil {
		return nil, err
	}
	return a, nil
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
// ErrRevoked, or with the driver's error if the bucket's records cannot be read.
func (a *Authorizer) Authenticate(ctx context.Context, header, bucket string) (Grant, error) {
	now := a.now()
	cred, err := a.admit(ctx, header, bucket, now)
	if err != nil {
		return Grant{}, err
	}
	return a.grant(ctx, cred, now)
}

func (a *Authorizer) grant(ctx context.Context, cred *credential, now time.Time) (Grant, error) {
	cutoff, err := a.cutoffs.Get(ctx, cred.bucket, now)
	if err != nil {
		return Grant{}, err
	}
	if err := cred.checkIssuedSince(cutoff); err != nil {
		return Grant{}, err
	}
	return Grant{cred: cred, legacyScopes: a.opts.LegacyScopes, normalizes: a.opts.NormalizesNames}, nil
}

// Upload is a write that is about to begin.
type Upload struct {
	Name string
	// Size is -1 if it is not known.
	Size int64
	// Permanent means that it takes room which no later write or delete frees.
	Permanent bool
}

// AuthorizeWrite is Grant.CheckWrite, and then what membership asks of a write.
func (a *Authorizer) AuthorizeWrite(ctx context.Context, g Grant, upload Upload) error {
	if err := g.CheckWrite(upload.Name); err != nil {
		return err
	}
	// Otherwise a token for a drop box could fill the owner's quota for good.
	if upload.Permanent && (g.Archival() || g.CheckDelete(upload.Name) != nil) {
		return invalid(errors.New("only a token that may delete a file can make it permanent"))
	}
	return a.admitUpload(ctx, g, upload)
}

// AuthorizeDelete is Grant.CheckDelete. An archival delete is also a write, of a history file.
func (a *Authorizer) AuthorizeDelete(ctx context.Context, g Grant, name string) error {
	if err := g.CheckDelete(name); err != nil || !g.Archival() {
		return err
	}
	return a.admitUpload(ctx, g, Upload{Name: name})
}

func (a *Authorizer) admitUpload(ctx context.Context, g Grant, upload Upload) error {
	if a.opts.Also == nil {
		return nil
	}
	if g.Archival() {
		upload.Name = HistoryName(upload.Name, a.now())
	}
	return (*a.membership.Load()).Admit(ctx, Applicant{g.cred.bucket, g.cred.sponsor, upload})
}

// admit makes every check but that of the bucket's own cut-off.
func (a *Authorizer) admit(ctx context.Context, header, bucket string, now time.Time) (*credential, error) {
	scheme, token, _ := strings.Cut(header, " ")
	if token = strings.TrimSpace(token); token == "" || !strings.EqualFold(scheme, "bearer") {
		return nil, invalid(errors.New(`the Authorization header must be "bearer" and a token`))
	}
	cred, err := a.verifyOnce(ctx, token, bucket)
	switch {
	case err != nil:
		return nil, err
	case cred.bucket != bucket:
		return nil, invalid(fmt.Errorf("it is for the address %s, not for this bucket", cred.bucket))
	}
	return cred, a.checkStanding(ctx, cred, now)
}

// checkStanding refuses a credential that has expired, or whose holder the hub no longer serves.
func (a *Authorizer) checkStanding(ctx context.Context, cred *credential, now time.Time) error {
	if float64(now.UnixMilli())/1000 >= cred.expires {
		return invalid(errors.New("it, or its association token, has expired"))
	}
	if cred.kind != keyToken {
		if err := a.checkReservationOf(ctx, cred, now); err != nil {
			return err
		}
	}
	if err := (*a.membership.Load()).Admit(ctx, Applicant{Bucket: cred.bucket, Sponsor: cred.sponsor}); err != nil {
		return err
	}
	return a.checkSponsor(ctx, cred, now)
}

func (a *Authorizer) verifyOnce(ctx context.Context, token, bucket string) (cred *credential, err error) {
	if len(token) > maxTokenBytes {
		return nil, invalid(fmt.Errorf("it is over the limit of %d bytes", maxTokenBytes))
	}
	if strings.HasPrefix(token, reservationPrefix) {
		return reservationCredential(token, bucket)
	}
	key := sha256.Sum256(append(make([]byte, 0, usualTokenBytes), token...))
	if cred, ok := a.verified.Get(key); ok {
		return cred, nil
	}
	if strings.HasPrefix(token, accessPrefix) {
		cred, err = a.verifyAccess(ctx, token)
	} else if cred, err = a.verify(token); err != nil {
		err = invalid(err)
	}
	if err == nil && len(token) <= maxCachedTokenBytes {
		a.verified.Add(key, cred)
	}
	return cred, err
}
