package auth

import (
	"context"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/hex"
	"fmt"

	"github.com/stowhub/stowhub/drivers"
)

const blindETagBytes = 16

// Sight is what one caller may learn of the ETags in its bucket. A store's ETag is a hash of the
// content, so for a private file that the caller may not read it gets one that tells nothing.
type Sight struct {
	grant Grant
	held  account
	key   []byte
}

// SightOf returns the grant's.
func (a *Authorizer) SightOf(ctx context.Context, g Grant) (s Sight, err error) {
	if g.IsOwner() || a.opts.RecordsArePublic {
		return s, nil
	}
	s.grant = g
	if s.held, err = a.accounts.Get(ctx, g.cred.bucket, a.now()); err == nil && len(s.held.Private) > 0 {
		s.key, err = a.key(ctx)
	}
	return s, err
}

// IsBlindTo reports whether ETag differs from the store's for a name.
func (s Sight) IsBlindTo(name string) bool {
	return s.held.hides(drivers.CleanPrefix(name), s.grant.normalizes) && !s.grant.readsPrivate(name)
}

// ETag returns the one that the caller sees for a file of that name.
func (s Sight) ETag(name string, file drivers.FileInfo) string {
	if file.ETag == "" || !s.IsBlindTo(name) {
		return file.ETag
	}
	// With the time in it, a guess that is stored later does not match.
	version := fmt.Sprintf("blind etag %s %q %q %d", s.grant.cred.bucket, name, file.ETag, file.ModTime.Unix())
	tag, _ := hkdf.Key(sha256.New, s.key, nil, version, blindETagBytes) // fails only for a long result
	return hex.EncodeToString(tag)
}
