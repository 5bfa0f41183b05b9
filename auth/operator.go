package auth

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/stowhub/stowhub/drivers"
)

// IssueOperatorShare is IssueShare for the hub's operator, who holds no key of the bucket. The
// owner's revocation ends the link like any other.
func (a *Authorizer) IssueOperatorShare(ctx context.Context, path drivers.Path, lifetime time.Duration) (token string, expiresAt time.Time, err error) {
	always := math.Inf(1)
	asOwner := Grant{cred: &credential{kind: keyToken, bucket: path.Bucket, issued: &always, expires: always}}
	if token, expiresAt, err = a.IssueShare(ctx, asOwner, path.Name, lifetime); err != nil {
		return "", expiresAt, err
	}
	if _, err = a.AuthorizeRead(ctx, path, "", token); errors.Is(err, drivers.ErrNotFound) {
		return "", expiresAt, fmt.Errorf("%w: the link would not work, since the address itself has no place on the whitelist and no reservation", ErrBadRequest)
	}
	return token, expiresAt, err
}
