package auth

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestScopes(t *testing.T) {
	names := []string{"in/a", "in/ab", "inbox", "in/.history.1.x.a"}
	strict, gaia := newGate(t, Options{}), newGate(t, Options{LegacyScopes: true})
	// For each name in turn: w if it may be written, d if it may be deleted.
	for _, test := range []struct {
		scopes       []Scope
		strict, gaia string
	}{
		{[]Scope{}, "wd wd wd wd", "wd wd wd wd"},
		{[]Scope{{"putFile", "/in//a/"}}, "w- -- -- --", "wd -d -d -d"},
		{[]Scope{{"putFile", ""}}, "-- -- -- --", "-d -d -d -d"},
		{[]Scope{{"putFilePrefix", "//in/"}}, "w- w- -- w-", "wd wd -d wd"},
		{[]Scope{{"putFilePrefix", ""}}, "w- w- w- w-", "wd wd wd wd"},
		{[]Scope{{"deleteFile", "in/a"}}, "-d -- -- --", "wd w- w- w-"},
		{[]Scope{{"deleteFilePrefix", "in/a"}, {"putFile", "inbox"}}, "-d -d w- --", "-d -d w- --"},
		{[]Scope{{"putFileArchival", "in/a"}}, "wd -- -- --", "wd -- -- --"},
		{[]Scope{{"putFileArchivalPrefix", "in/"}}, "wd wd -- --", "wd wd -- --"},
		{[]Scope{{"putFileArchival", "in/a"}, {"putFilePrefix", "in"}}, "wd w- w- --", "wd -- -- --"},
	} {
		token := v1(t, fields{"scopes": test.scopes})
		for g, want := range map[gate]string{strict: test.strict, gaia: test.gaia} {
			grant, err := g.Authenticate(t.Context(), "bearer "+token, owner.Address())
			kit.Check(t, err)
			var got []string
			for _, name := range names {
				got = append(got, mark("w", grant.CheckWrite(name))+mark("d", grant.CheckDelete(name)))
			}
			archival := len(test.scopes) > 0 && strings.Contains(test.scopes[0].Kind, "Archival")
			if strings.Join(got, " ") != want || grant.Archival() != archival {
				t.Errorf("%v with legacyScopes %v: got %q and archival %v, want %q", test.scopes, g.opts.LegacyScopes, got, grant.Archival(), want)
			}
		}
	}
	if _, err := owner.SignToken(TokenOptions{Scopes: []Scope{{Kind: "putfile"}}}); err == nil {
		t.Error("a token with an unknown scope was signed")
	}
}

func mark(letter string, err error) string {
	if err != nil {
		return "-"
	}
	return letter
}

func TestHistoryName(t *testing.T) {
	now := time.UnixMilli(1234)
	name := HistoryName("a/b.txt", now)
	if !regexp.MustCompile(`^a/\.history\.1234\.\w+\.b\.txt$`).MatchString(name) || name == HistoryName("a/b.txt", now) {
		t.Errorf("got %q", name)
	}
	if !IsHistoryName(name) || IsHistoryName("a.history.b") || IsHistoryName(".history.1/b") {
		t.Error("only the last segment's start marks a history name")
	}
}
