package auth

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync"
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

var record = drivers.Path{Bucket: owner.Address() + "-auth", Name: "authTimestamp"}

func (g gate) recordIs(want string) {
	g.Helper()
	file, err := g.store.Read(g.Context(), record, drivers.Range{})
	kit.Check(g, err)
	text, err := io.ReadAll(file.Body)
	kit.Check(g, err)
	kit.Check(g, file.Body.Close())
	if string(text) != want {
		g.Errorf("the record is %q, want %q", text, want)
	}
}

func TestRevocation(t *testing.T) {
	g := newGate(t, Options{})
	old, fresh, undated := v1(t, fields{"iat": 999.9}), v1(t, fields{"iat": 1000}), v1(t, nil)
	scoped := v1(t, fields{"iat": 1000, "scopes": []Scope{{"putFilePrefix", ""}}})
	kit.Check(t, g.try(old))
	fails(t, g.revoke(scoped, 1000), ErrInvalidToken, "scoped")
	kit.Check(t, g.revoke(undated, 1000))
	g.recordIs("1000")

	for _, g := range []gate{g, newGateOn(t, g.store, Options{})} {
		kit.Check(t, g.try(fresh))
		fails(t, g.try(old), ErrRevoked, "1000")
		fails(t, g.try(undated), ErrRevoked, "no iat")
		fails(t, g.try(loadStacksTokens(t).Legacy), ErrRevoked, "no iat")
	}

	kit.Check(t, g.revoke(undated, 1000))
	kit.Check(t, g.revoke(fresh, 5))
	fails(t, g.revoke(old, 1001), ErrRevoked, "1000")
	fails(t, g.revoke(fresh, testNow+86401), ErrBadCutoff, "day")
	g.recordIs("1000")
	kit.Check(t, g.revoke(fresh, testNow+86400))
	fails(t, g.try(fresh), ErrRevoked, "")
}

func TestHubsOnOneStoreKeepTheHighestCutoff(t *testing.T) {
	first := newGate(t, Options{})
	watcher := newGateOn(t, first.store, Options{})
	old, fresh := v1(t, fields{"iat": 7}), v1(t, fields{"iat": testNow})
	kit.Check(t, watcher.try(old))
	var group sync.WaitGroup
	for cutoff := range int64(8) {
		g := newGateOn(t, first.store, Options{})
		group.Go(func() {
			if err := g.revoke(fresh, 8-cutoff); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	first.recordIs("8")
	watcher.setClock(defaultRevocationCacheTime)
	fails(t, watcher.try(old), ErrRevoked, "8")
}

// afterRead runs a step once, between a read of the store and its caller's use of the result.
type afterRead struct {
	drivers.DriverModel
	step func()
}

func (s *afterRead) Read(ctx context.Context, path drivers.Path, span drivers.Range) (*drivers.File, error) {
	file, err := s.DriverModel.Read(ctx, path, span)
	if step := s.step; step != nil {
		s.step = nil
		step()
	}
	return file, err
}

func TestAReadOvertakenByARevocationIsNotCached(t *testing.T) {
	store := &afterRead{DriverModel: newGate(t, Options{}).store}
	g, token := newGateOn(t, store, Options{}), v1(t, nil)
	store.step = func() { kit.Check(t, g.revoke(token, 1000)) }
	kit.Check(t, g.try(token))
	fails(t, g.try(token), ErrRevoked, "")
}

func TestAnUnreadableRecordAdmitsNobody(t *testing.T) {
	g, token := newGate(t, Options{}), v1(t, fields{"iat": testNow})
	for _, damaged := range []string{"", "soon", "1.5", strings.Repeat("0", 99) + "junk"} {
		_, err := g.store.Write(t.Context(), record, strings.NewReader(damaged), drivers.WriteOptions{})
		kit.Check(t, err)
		fails(t, g.try(token), drivers.ErrUnavailable, "authTimestamp")
		fails(t, g.revoke(token, 1), drivers.ErrUnavailable, "authTimestamp")
	}
}

func TestANegativeCutoffIsNone(t *testing.T) {
	g := newGate(t, Options{})
	_, err := g.store.Write(t.Context(), records.CutoffPath(owner.Address()), strings.NewReader("-1234567"), drivers.WriteOptions{})
	kit.Check(t, errors.Join(err, g.try(v1(t, nil)), g.revoke(v1(t, nil), 5)))
	fails(t, g.try(v1(t, nil)), ErrRevoked, "no iat")
}

func TestASponsorsRevocationEndsItsAssociations(t *testing.T) {
	g := newGate(t, Options{Whitelist: []string{sponsor.Address()}})
	guest := func(issued int) string {
		return v1(t, fields{"associationToken": signed(t, sponsor, fields{"childToAssociate": owner.PublicKey(), "exp": testNow + 99, "iat": issued})})
	}
	undated := v1(t, association(t, sponsor, testNow+99))
	kit.Check(t, errors.Join(g.try(undated), g.Revoke(t.Context(), "bearer v1:"+signed(t, sponsor, fields{"gaiaChallenge": testChallenge}), sponsor.Address(), testNow)))
	for _, ended := range []string{undated, guest(testNow - 1)} {
		fails(t, g.try(ended), ErrRevoked, "association token")
	}
	kit.Check(t, g.try(guest(testNow)))
}
