package auth

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"time"

	"github.com/stowhub/stowhub/internal/store/records"
)

// maxCutoffLead keeps a time in milliseconds from locking the owner out for ever.
const maxCutoffLead = 24 * time.Hour

// Revoke ends the bucket's tokens issued before cutoff, in seconds since 1970, and all its data
// access tokens and share links. The cut-off only rises: a value that is not above it changes
// nothing and succeeds.
func (a *Authorizer) Revoke(ctx context.Context, header, bucket string, cutoff int64) error {
	now := a.now()
	cred, err := a.admit(ctx, header, bucket, now)
	if err != nil {
		return err
	}
	if cred.kind != keyToken {
		return invalid(errors.New("only a token that the bucket's key signed can revoke"))
	}
	if cutoff < 0 || cutoff > now.Add(maxCutoffLead).Unix() {
		return fmt.Errorf("%w: it must be in seconds, not milliseconds, and at most a day ahead", ErrBadCutoff)
	}
	lock := &a.raising[int(crc32.ChecksumIEEE([]byte(bucket))%uint32(len(a.raising)))]
	lock.Lock()
	defer lock.Unlock()
	defer a.cutoffs.Forget(bucket)
	_, err = records.Update(ctx, a.store, records.CutoffPath(bucket), func(current *int64) error {
		if cutoff <= max(*current, 0) {
			return records.ErrUnchanged
		}
		if cred.permissions != nil {
			return invalid(errors.New("a scoped token cannot revoke"))
		}
		err := cred.checkIssuedSince(uint64(max(*current, 0)))
		*current = cutoff
		return err
	})
	return err
}

func (cred *credential) checkIssuedSince(cutoff uint64) error {
	switch {
	case cutoff == 0, cred.kind == reservationToken:
		return nil
	case cred.kind == accessToken:
		if cred.access.Cutoff < cutoff {
			return fmt.Errorf("%w: the bucket's owner has revoked its tokens since", ErrRevoked)
		}
	case cred.issued == nil:
		return fmt.Errorf("%w: it has no iat, and this bucket takes only tokens issued at or after %d", ErrRevoked, cutoff)
	case *cred.issued < float64(cutoff):
		return fmt.Errorf("%w: its iat is before this bucket's cut-off of %d", ErrRevoked, cutoff)
	}
	return nil
}

// checkSponsor ends what an association token admits once its signer has revoked.
func (a *Authorizer) checkSponsor(ctx context.Context, cred *credential, now time.Time) error {
	if cred.sponsor == "" || cred.sponsor == cred.bucket {
		return nil
	}
	cutoff, err := a.cutoffs.Get(ctx, cred.sponsor, now)
	if err == nil && cred.sponsored < float64(cutoff) {
		err = fmt.Errorf("%w: its association token has no iat at or after its signer's cut-off of %d", ErrRevoked, cutoff)
	}
	return err
}

// loadCutoff gives 0 for a bucket without one, and never less than this hub has seen. Gaia leaves
// a negative one after a time in milliseconds, and reads it as none.
func (a *Authorizer) loadCutoff(ctx context.Context, bucket string, earlier uint64) (uint64, error) {
	stored, _, err := records.Read[int64](ctx, a.store, records.CutoffPath(bucket))
	return max(uint64(max(stored, 0)), earlier), err
}
