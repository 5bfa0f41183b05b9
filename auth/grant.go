package auth

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Grant is what an accepted token may do in its bucket. Its checks fail with ErrInvalidToken, and
// take the name of a drivers.Path.
type Grant struct {
	cred         *credential
	legacyScopes bool
	normalizes   bool
}

var errManagesOnly = invalid(errors.New("a reservation token does not reach files; it issues data access tokens that do"))

// CheckWrite fails unless the token may write name.
func (g Grant) CheckWrite(name string) error { return g.checkChange(writing, Write, name) }

// CheckDelete fails unless the token may delete name.
func (g Grant) CheckDelete(name string) error { return g.checkChange(deleting, Delete, name) }

// Archival reports whether what the token replaces or deletes must be kept under a HistoryName,
// and whether such files must be hidden from its listings.
func (g Grant) Archival() bool {
	return g.cred.permissions != nil && len(g.cred.permissions[archiving]) > 0
}

// ListPrefix returns the prefix that a listing must have, given the one that it asks for.
func (g Grant) ListPrefix(asked string) (string, error) {
	if g.cred.kind == keyToken {
		return asked, nil
	}
	if g.cred.kind == accessToken && strings.HasPrefix(g.cred.access.Prefix, asked) {
		asked = g.cred.access.Prefix
	}
	return asked, g.checkAccess(List, asked)
}

// CheckManager fails unless the token is the owner's, unscoped, or the reservation's.
func (g Grant) CheckManager() error {
	if g.IsOwner() || g.cred.kind == reservationToken {
		return nil
	}
	return invalid(errors.New("this takes an unscoped token of the bucket's key, or its reservation token"))
}

// CheckReadPrivate fails unless the token may read private files whose names start so. A share link
// is for one file as it is, and never passes.
func (g Grant) CheckReadPrivate(name string) error {
	if g.IsOwner() || (g.checkAccess(Read, name) == nil && !g.cred.access.OneFile) {
		return nil
	}
	return invalid(errors.New("this takes an unscoped token of the bucket's key, or a data access token that may read there"))
}

func (g Grant) readsPrivate(name string) bool { return g.IsOwner() || g.checkAccess(Read, name) == nil }

// IsOwner reports whether the bucket's key signed the token, with no scopes.
func (g Grant) IsOwner() bool { return g.cred.kind == keyToken && g.cred.permissions == nil }

func (g Grant) checkAccess(right Right, name string) error {
	if g.cred.kind != accessToken {
		return errManagesOnly
	}
	access := g.cred.access
	// An accent after the prefix could make its last letter another.
	leaves := g.normalizes && !strings.HasPrefix(norm.NFC.String(name), norm.NFC.String(access.Prefix))
	if !slices.Contains(access.Allow, right) || !strings.HasPrefix(name, access.Prefix) || leaves || (access.OneFile && name != access.Prefix) {
		return invalid(fmt.Errorf("it does not allow to %s %q", right, name))
	}
	return nil
}

func (g Grant) checkChange(act action, right Right, name string) error {
	if g.cred.kind != keyToken {
		return g.checkAccess(right, name)
	}
	p := g.cred.permissions
	if p == nil {
		return nil
	}
	if g.Archival() && IsHistoryName(name) {
		return invalid(errors.New("an archival token cannot change history files"))
	}
	allowed := p.covers(act, name) || p.covers(archiving, name)
	if g.legacyScopes {
		// In Gaia each kind of scope restricts only if the token has one.
		allowed = (len(p[act]) == 0 || p.covers(act, name)) && (!g.Archival() || p.covers(archiving, name))
	}
	if !allowed {
		return invalid(fmt.Errorf("its scopes do not let it %s %q", right, name))
	}
	return nil
}
