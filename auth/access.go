package auth

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

const (
	accessPrefix   = "d1:"
	signingKeyName = "access-token-key"

	defaultAccessLifetime = time.Hour
	maxAccessLifetime     = 24 * time.Hour
	maxShareLifetime      = 30 * 24 * time.Hour
)

// Right is something that a data access token may allow.
type Right string

// Read is only needed for private files.
const (
	Read   Right = "read"
	Write  Right = "write"
	Delete Right = "delete"
	List   Right = "list"
)

var errKeyIsPublic = fmt.Errorf("%w: anyone can read its store, where the key of such tokens would be", ErrNotOffered)

// accessClaims are those of a data access token or a share link, which the hub itself signs.
type accessClaims struct {
	jwt.RegisteredClaims
	Allow  []Right `json:"allow"`
	Prefix string  `json:"prefix,omitempty"`
	// OneFile makes Prefix a whole name.
	OneFile bool   `json:"oneFile,omitempty"`
	Sponsor string `json:"sponsor,omitempty"`
	// Sponsored is the iat of the sponsor's association token.
	Sponsored float64 `json:"sponsored,omitempty"`
	// Cutoff is the bucket's at the time of issue. Any rise ends the token.
	Cutoff uint64 `json:"cutoff,omitempty"`
	// Reservation is the ID of the bucket's, if it had one.
	Reservation string `json:"reservation,omitempty"`
	AfterExpiry bool   `json:"afterExpiry,omitempty"`
}

// IssueAccess returns a bearer token for a caller that holds no key. A lifetime of 0 is an hour,
// and the most is a day. Like a share link, it ends no later than the token that asks for it.
func (a *Authorizer) IssueAccess(ctx context.Context, by Grant, allow []Right, prefix string, lifetime time.Duration) (token string, expiresAt time.Time, err error) {
	allow = slices.Compact(slices.Sorted(slices.Values(allow)))
	if len(allow) == 0 || slices.ContainsFunc(allow, func(r Right) bool { return !slices.Contains([]Right{Read, Write, Delete, List}, r) }) {
		return "", expiresAt, fmt.Errorf("%w: allow must list some of read, write, delete and list", ErrBadRequest)
	}
	if prefix, err = cleanPrefix(prefix); err != nil {
		return "", expiresAt, err
	}
	return a.issue(ctx, by, accessClaims{Allow: allow, Prefix: prefix}, lifetime, maxAccessLifetime)
}

// IssueShare returns a token that reads one file. A lifetime of 0 is an hour, and the most is 30 days.
func (a *Authorizer) IssueShare(ctx context.Context, by Grant, name string, lifetime time.Duration) (token string, expiresAt time.Time, err error) {
	return a.issue(ctx, by, accessClaims{Allow: []Right{Read}, Prefix: name, OneFile: true}, lifetime, maxShareLifetime)
}

func (a *Authorizer) issue(ctx context.Context, by Grant, c accessClaims, lifetime, most time.Duration) (token string, expiresAt time.Time, err error) {
	if err := by.CheckManager(); err != nil {
		return "", expiresAt, err
	}
	if lifetime = cmp.Or(lifetime, defaultAccessLifetime); lifetime < time.Second || lifetime > most {
		return "", expiresAt, fmt.Errorf("%w: the lifetime must be from 1 to %d seconds (%gd)", ErrBadRequest, int(most.Seconds()), most.Hours()/24)
	}
	// With cached records, a token revoked on another hub could issue one that outlives it.
	bucket, now := by.cred.bucket, a.now()
	a.cutoffs.Forget(bucket)
	a.accounts.Forget(bucket)
	if c.Cutoff, err = a.cutoffs.Get(ctx, bucket, now); err == nil {
		err = by.cred.checkIssuedSince(c.Cutoff)
	}
	held, accountErr := a.accounts.Get(ctx, bucket, now)
	if err = cmp.Or(err, accountErr); err == nil && by.cred.kind == reservationToken {
		err = a.checkReservationOf(ctx, by.cred, now)
	}
	if err != nil {
		return "", expiresAt, err
	}
	if r := held.Reservation; r != nil {
		expired := r.CheckWritable(now)
		if expired != nil && (slices.Contains(c.Allow, Write) || slices.Contains(c.Allow, Delete)) {
			return "", expiresAt, expired
		}
		c.Reservation, c.AfterExpiry = r.ID, expired != nil
	}
	key, err := a.key(ctx)
	if err != nil {
		return "", expiresAt, err
	}
	if expiresAt = now.Add(lifetime); by.cred.expires < float64(expiresAt.Unix()) {
		expiresAt = time.Unix(int64(by.cred.expires), 0)
	}
	c.Subject, c.Sponsor, c.Sponsored, c.ExpiresAt = bucket, by.cred.sponsor, by.cred.sponsored, jwt.NewNumericDate(expiresAt)
	signed, err := jwt.NewWithClaims(jwt.SigningMethodHS256, c).SignedString(key)
	return accessPrefix + signed, c.ExpiresAt.UTC(), err
}

func (a *Authorizer) key(ctx context.Context) ([]byte, error) {
	if a.opts.RecordsArePublic {
		return nil, errKeyIsPublic
	}
	if key := a.signingKey.Load(); key != nil {
		return *key, nil
	}
	key, err := records.Secret(ctx, a.store, signingKeyName)
	if err == nil {
		a.signingKey.Store(&key)
	}
	return key, err
}

var accessParser = jwt.NewParser(jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Alg()}), jwt.WithoutClaimsValidation(), jwt.WithStrictDecoding())

func (a *Authorizer) verifyAccess(ctx context.Context, token string) (*credential, error) {
	key, err := a.key(ctx)
	if errors.Is(err, ErrNotOffered) {
		return nil, invalid(errors.New("this hub issues no data access tokens"))
	}
	if err != nil {
		return nil, err
	}
	var c accessClaims
	if _, err := accessParser.ParseWithClaims(strings.TrimPrefix(token, accessPrefix), &c, func(*jwt.Token) (any, error) { return key, nil }); err != nil || c.ExpiresAt == nil {
		return nil, invalid(errors.New("it is not a data access token that this hub issued"))
	}
	return &credential{kind: accessToken, bucket: c.Subject, sponsor: c.Sponsor, sponsored: c.Sponsored, expires: float64(c.ExpiresAt.Unix()), access: &c}, nil
}

// cleanPrefix applies the path rule to the start of a name.
func cleanPrefix(prefix string) (string, error) {
	prefix = drivers.CleanPrefix(prefix)
	if _, err := drivers.NewPath("any", prefix+"x"); err != nil {
		return "", fmt.Errorf("%w: no name starts with that prefix: %s", ErrBadRequest, err.Error())
	}
	return prefix, nil
}
