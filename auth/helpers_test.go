package auth

import (
	"errors"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

const (
	testNow       = 1_800_000_000
	testChallenge = `["gaiahub","0","test","blockstack_storage_please_sign"]`
)

var owner, sponsor, stranger = keyOf("11"), keyOf("22"), keyOf("33")

func keyOf(digits string) *PrivateKey {
	key, err := ParsePrivateKey(strings.Repeat(digits, 32))
	if err != nil {
		panic(err)
	}
	return key
}

func fails(t testing.TB, err, kind error, cause string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want %q that mentions %q", err, kind, cause)
	}
}

// gate is an Authorizer on a real store, with a clock that the test sets.
type gate struct {
	testing.TB
	*Authorizer
	store drivers.DriverModel
}

func newGate(t testing.TB, opts Options) gate {
	store, err := disk.Open(t.TempDir(), disk.Options{})
	kit.Check(t, err)
	t.Cleanup(func() { kit.Check(t, store.Close()) })
	return newGateOn(t, store, opts)
}

func newGateOn(t testing.TB, store drivers.DriverModel, opts Options) gate {
	opts.ServerName = "test"
	a, err := New(opts, store)
	kit.Check(t, err)
	g := gate{t, a, store}
	g.setClock(0)
	return g
}

func (g gate) setClock(after time.Duration) {
	g.now = func() time.Time { return time.Unix(testNow, 0).Add(after) }
}

func (g gate) try(token string) error {
	_, err := g.Authenticate(g.Context(), "bearer "+token, owner.Address())
	return err
}

func (g gate) revoke(token string, cutoff int64) error {
	return g.Revoke(g.Context(), "bearer "+token, owner.Address(), cutoff)
}

type fields = jwt.MapClaims

// signed returns a JWT with any claims at all, beside its iss.
func signed(t testing.TB, key *PrivateKey, extra fields) string {
	all := fields{"iss": key.PublicKey()}
	maps.Copy(all, extra)
	token, err := jwt.NewWithClaims(es256k{}, all).SignedString(key.key)
	kit.Check(t, err)
	return token
}

func v1(t testing.TB, extra fields) string {
	all := fields{"gaiaChallenge": testChallenge}
	maps.Copy(all, extra)
	return "v1:" + signed(t, owner, all)
}

func association(t testing.TB, by *PrivateKey, expires float64) fields {
	return fields{"associationToken": signed(t, by, fields{"childToAssociate": owner.PublicKey(), "exp": expires})}
}
