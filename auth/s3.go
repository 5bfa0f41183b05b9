package auth

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// The id of an address's S3 key spells out its terms, so the hub keeps no record of it. Only the
// hub can derive the secret that goes with an id.
const (
	s3KeyMark   = "gaia"
	s3KeyFields = 6
)

// IssueS3Key returns the access key id with which S3 clients reach the bucket of its owner's
// grant. It ends with that token, and at any revocation. A zero expiresAt is never.
func (a *Authorizer) IssueS3Key(ctx context.Context, by Grant) (id string, expiresAt time.Time, err error) {
	if !by.IsOwner() {
		return "", expiresAt, invalid(errors.New("this takes an unscoped token of the bucket's key"))
	}
	cred := by.cred
	// With a cached cut-off, a token revoked on another hub could issue a key that outlives it.
	a.cutoffs.Forget(cred.bucket)
	cutoff, err := a.cutoffs.Get(ctx, cred.bucket, a.now())
	if err == nil {
		err = cred.checkIssuedSince(cutoff)
	}
	var expires int64
	if cred.expires < math.MaxUint32 {
		expires = int64(cred.expires)
		expiresAt = time.Unix(expires, 0).UTC()
	}
	sponsored := int64(max(min(cred.sponsored, math.MaxUint32), 0))
	return fmt.Sprintf("%s_%s_%d_%d_%s_%d", s3KeyMark, cred.bucket, cutoff, expires, cred.sponsor, sponsored), expiresAt, err
}

// IsS3Key reports whether an access key id has the form that IssueS3Key gives.
func IsS3Key(id string) bool { return strings.HasPrefix(id, s3KeyMark+"_") }

// AuthenticateS3 is Authenticate for such an id. The caller must have seen proof of its secret.
func (a *Authorizer) AuthenticateS3(ctx context.Context, id string) (bucket string, g Grant, err error) {
	fields := strings.Split(id, "_")
	if !IsS3Key(id) || len(fields) != s3KeyFields {
		return "", g, invalid(errors.New("it is not an address's S3 key"))
	}
	cutoff, cutoffErr := strconv.ParseUint(fields[2], 10, 64)
	expires, expiresErr := strconv.ParseUint(fields[3], 10, 64)
	sponsored, sponsoredErr := strconv.ParseUint(fields[5], 10, 64)
	if err := errors.Join(cutoffErr, expiresErr, sponsoredErr); err != nil {
		return "", g, invalid(errors.New("it is not an address's S3 key"))
	}
	cred := &credential{
		kind: accessToken, bucket: fields[1], sponsor: fields[4], sponsored: float64(sponsored), expires: math.Inf(1),
		access: &accessClaims{Allow: []Right{Read, Write, Delete, List}, Cutoff: cutoff},
	}
	if expires > 0 {
		cred.expires = float64(expires)
	}
	now := a.now()
	if err := a.checkStanding(ctx, cred, now); err != nil {
		return "", g, err
	}
	g, err = a.grant(ctx, cred, now)
	return cred.bucket, g, err
}
