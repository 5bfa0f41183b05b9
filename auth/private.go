package auth

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

// The bytes are bounded since no quota counts them.
const maxPrivatePrefixes, maxPrivateBytes = 32, 2048

// PrivatePrefixes returns those of the grant's bucket. The empty one is the whole bucket.
func (a *Authorizer) PrivatePrefixes(ctx context.Context, by Grant) ([]string, error) {
	if err := by.CheckManager(); err != nil {
		return nil, err
	}
	held, err := a.loadAccount(ctx, by.cred.bucket, account{})
	return held.Private, err
}

// SetPrivate marks the names that start with prefix, or takes that mark away. It returns the
// bucket's private prefixes.
func (a *Authorizer) SetPrivate(ctx context.Context, by Grant, prefix string, private bool) ([]string, error) {
	if err := by.CheckManager(); err != nil {
		return nil, err
	}
	prefix, err := cleanPrefix(prefix)
	if err != nil {
		return nil, err
	}
	held, err := a.updateAccount(ctx, by.cred.bucket, func(held *account) error {
		at, marked := slices.BinarySearch(held.Private, prefix)
		if a.opts.NormalizesNames && !marked {
			prefix = norm.NFC.String(prefix)
			at, marked = slices.BinarySearch(held.Private, prefix)
		}
		switch {
		case !private && marked:
			held.Private = slices.Delete(held.Private, at, at+1)
		case !private && held.hides(prefix, a.opts.NormalizesNames):
			return fmt.Errorf("%w: that prefix has no mark of its own, and a shorter one keeps it private", ErrBadRequest)
		case private == marked:
			return records.ErrUnchanged
		case len(held.Private) == maxPrivatePrefixes || len(strings.Join(held.Private, ""))+len(prefix) > maxPrivateBytes:
			return fmt.Errorf("%w: a bucket has at most %d private prefixes, of %d bytes in all", ErrBadRequest, maxPrivatePrefixes, maxPrivateBytes)
		default:
			held.Private = slices.Insert(held.Private, at, prefix)
		}
		return nil
	})
	return held.Private, err
}

func (held account) hides(name string, inAnySpelling bool) bool {
	return Covers(held.Private, name) || inAnySpelling && slices.ContainsFunc(held.Private, func(prefix string) bool {
		return Covers([]string{norm.NFC.String(prefix)}, norm.NFC.String(name)) || Covers([]string{norm.NFD.String(prefix)}, norm.NFD.String(name))
	})
}

// IsPrivate reads the answer from store itself, with no cache, for a copy to another store. Either
// may normalize names, so a mark holds in any spelling. etag is that of the record.
func IsPrivate(ctx context.Context, store records.Reader, path drivers.Path) (private bool, etag string, err error) {
	held, unchanged, err := records.Read[account](ctx, store, AccountPath(path.Bucket))
	return held.hides(drivers.CleanPrefix(path.Name), true), strings.Join(unchanged.IfMatch, ""), cmp.Or(err, held.check(path.Bucket))
}

// Covers reports whether private prefixes take in a name, or the name that it is an archived version of.
func Covers(prefixes []string, name string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool {
		return strings.HasPrefix(name, prefix) || strings.HasPrefix(originalName(name), prefix)
	})
}

// AuthorizeRead reports whether a file is private. If it is, one of the Authorization header and
// the share token must allow the read, or it fails with drivers.ErrNotFound.
func (a *Authorizer) AuthorizeRead(ctx context.Context, path drivers.Path, header, share string) (private bool, err error) {
	if !drivers.IsAddress(path.Bucket) {
		return false, nil
	}
	held, err := a.accounts.Get(ctx, path.Bucket, a.now())
	if err != nil || !held.hides(path.Name, a.opts.NormalizesNames) {
		return false, err
	}
	// Only a link's own kind of token counts in a URL, which is likely to be passed on.
	for i, presented := range []string{header, "bearer " + share} {
		g, err := a.Authenticate(ctx, presented, path.Bucket)
		if errors.Is(err, drivers.ErrUnavailable) {
			return true, err
		}
		if inURL := i == 1; err == nil && ((g.IsOwner() && !inURL) || (g.checkAccess(Read, path.Name) == nil && g.cred.access.OneFile == inURL)) {
			return true, nil
		}
	}
	return true, drivers.ErrNotFound
}
