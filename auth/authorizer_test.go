package auth

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
	"github.com/golang-jwt/jwt/v5"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

// stacksTokens were signed by jsontokens 4.0.1 and @stacks/encryption with the tests' keys.
type stacksTokens struct{ Address, Sponsor, Plain, Associated, Legacy string }

func loadStacksTokens(t testing.TB) (tokens stacksTokens) {
	text, err := os.ReadFile("testdata/stacks-tokens.json")
	kit.Check(t, err)
	kit.Check(t, json.Unmarshal(text, &tokens))
	return tokens
}

func legacy(key *PrivateKey, publicKey, challenge string) string {
	digest := sha256.Sum256([]byte(challenge))
	text := fmt.Sprintf(`{"publickey":%q,"signature":"%x"}`, publicKey, ecdsa.Sign(key.key, digest[:]).Serialize())
	return base64.StdEncoding.EncodeToString([]byte(text))
}

func withSignature(t testing.TB, token string, change func([]byte) []byte) string {
	dot := strings.LastIndex(token, ".") + 1
	signature, err := base64.RawURLEncoding.DecodeString(token[dot:])
	kit.Check(t, err)
	return token[:dot] + base64.RawURLEncoding.EncodeToString(change(signature))
}

func negateS(signature []byte) []byte {
	var s secp256k1.ModNScalar
	s.SetByteSlice(signature[32:])
	s.Negate().PutBytesUnchecked(signature[32:])
	return signature
}

func TestGoodTokens(t *testing.T) {
	g, stacks := newGate(t, Options{}), loadStacksTokens(t)
	if g.Challenge() != testChallenge || owner.Address() != stacks.Address || sponsor.Address() != stacks.Sponsor {
		t.Fatalf("got %s, %s and %s", g.Challenge(), owner.Address(), sponsor.Address())
	}
	ours, err := owner.SignToken(TokenOptions{Challenge: testChallenge})
	kit.Check(t, err)
	uncompressed := hex.EncodeToString(owner.key.PubKey().SerializeUncompressed())
	year := func(year string) string { return strings.Replace(testChallenge, "0", year, 1) }
	for name, token := range map[string]string{
		"ours": ours, "stacks.js": stacks.Plain, "stacks.js associated": stacks.Associated, "stacks.js legacy": stacks.Legacy,
		"high s":            withSignature(t, ours, negateS),
		"uncompressed":      v1(t, fields{"iss": uncompressed}),
		"2018":              v1(t, fields{"gaiaChallenge": year("2018")}),
		"2019":              v1(t, fields{"gaiaChallenge": year("2019")}),
		"legacy 2018":       legacy(owner, uncompressed, year("2018")),
		"fractional":        v1(t, fields{"exp": testNow + 0.5, "iat": 1.5}),
		"future iat":        v1(t, fields{"iat": testNow + 9999}),
		"empty association": v1(t, fields{"associationToken": ""}),
		"other claims":      v1(t, fields{"salt": 1, "aud": 2, "nbf": testNow + 9999, "scopes": nil}),
	} {
		if err := g.try(token); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	for _, scheme := range []string{"Bearer ", "BEARER  "} {
		_, err := g.Authenticate(t.Context(), scheme+ours, owner.Address())
		kit.Check(t, err)
	}
}

func TestBadTokens(t *testing.T) {
	g := newGate(t, Options{})
	good := fields{"iss": owner.PublicKey(), "gaiaChallenge": testChallenge}
	unsigned, err := jwt.NewWithClaims(jwt.SigningMethodNone, good).SignedString(jwt.UnsafeAllowNoneSignatureType)
	kit.Check(t, err)
	keyedByPublicKey, err := jwt.NewWithClaims(jwt.SigningMethodHS256, good).SignedString([]byte(owner.PublicKey()))
	kit.Check(t, err)
	associated := func(key *PrivateKey, extra fields) string {
		return v1(t, fields{"associationToken": signed(t, key, extra)})
	}
	for _, test := range []struct{ token, cause string }{
		{"", "bearer"},
		{"junk!", "neither"},
		{"v2:" + v1(t, nil)[3:], "version"},
		{"v1:a.b", "well-formed"},
		{"v1:" + unsigned, "ES256K"},
		{"v1:" + keyedByPublicKey, "ES256K"},
		{"v1:" + signed(t, stranger, good), "not signed"},
		{withSignature(t, v1(t, nil), func([]byte) []byte { return make([]byte, 64) }), "not signed"},
		{withSignature(t, v1(t, nil), func(s []byte) []byte { return append(s, 0) }), "not signed"},
		{"v1:" + signed(t, stranger, fields{"gaiaChallenge": testChallenge}), stranger.Address()},
		{v1(t, fields{"iss": "02"}), "iss"},
		{v1(t, fields{"gaiaChallenge": nil}), "gaiaChallenge"},
		{v1(t, fields{"gaiaChallenge": strings.Replace(testChallenge, "test", "other", 1)}), "gaiaChallenge"},
		{v1(t, fields{"exp": testNow}), "expired"},
		{v1(t, fields{"exp": 0}), "expired"},
		{v1(t, fields{"exp": "tomorrow"}), "exp"},
		{v1(t, fields{"scopes": "all"}), "scopes"},
		{v1(t, fields{"scopes": []*Scope{nil}}), "domain"},
		{v1(t, fields{"scopes": []fields{{"scope": "putFilePrefix"}}}), "domain"},
		{v1(t, fields{"scopes": []Scope{{Kind: "everything"}}}), "unknown scope"},
		{v1(t, fields{"scopes": make([]Scope, 9)}), "at most 8"},
		{v1(t, fields{"salt": strings.Repeat("x", maxTokenBytes)}), "limit"},
		{v1(t, association(t, sponsor, testNow-1)), "expired"},
		{v1(t, fields{"associationToken": "junk"}), "association"},
		{associated(sponsor, fields{"childToAssociate": owner.PublicKey()}), "no exp"},
		{associated(sponsor, fields{"childToAssociate": stranger.PublicKey(), "exp": testNow + 1}), "childToAssociate"},
		{associated(stranger, fields{"iss": sponsor.PublicKey(), "childToAssociate": owner.PublicKey(), "exp": testNow + 1}), "not signed"},
		{legacy(stranger, owner.PublicKey(), testChallenge), "does not sign"},
		{legacy(owner, owner.PublicKey(), "other"), "does not sign"},
		{legacy(stranger, stranger.PublicKey(), testChallenge), stranger.Address()},
	} {
		err := g.try(test.token)
		fails(t, err, ErrInvalidToken, test.cause)
		if len(test.token) > 20 && strings.Contains(fmt.Sprint(err), test.token[len(test.token)-20:]) {
			t.Errorf("%v quotes the token", err)
		}
	}
	_, err = g.Authenticate(t.Context(), "basic "+v1(t, nil), owner.Address())
	fails(t, err, ErrInvalidToken, "bearer")
}

func TestACachedTokenIsStillChecked(t *testing.T) {
	g := newGate(t, Options{})
	for _, token := range []string{v1(t, fields{"exp": testNow + 1}), v1(t, association(t, sponsor, testNow+1))} {
		g.setClock(0)
		kit.Check(t, g.try(token))
		_, err := g.Authenticate(t.Context(), "bearer "+token, stranger.Address())
		fails(t, err, ErrInvalidToken, "bucket")
		g.setClock(time.Second)
		fails(t, g.try(token), ErrInvalidToken, "expired")
	}
	kit.Check(t, g.try(v1(t, fields{"salt": strings.Repeat("x", maxCachedTokenBytes)})))
	if g.verified.Len() != 2 {
		t.Errorf("%d tokens are cached, want the two short ones", g.verified.Len())
	}
}

func TestWhitelist(t *testing.T) {
	vouched, err := sponsor.SignAssociation(owner.PublicKey(), time.Unix(testNow+1, 0))
	kit.Check(t, err)
	tokens := []string{v1(t, nil), loadStacksTokens(t).Legacy, v1(t, fields{"associationToken": vouched}), v1(t, association(t, stranger, testNow+1))}
	for _, test := range []struct {
		whitelist []string
		admitted  [4]bool
	}{
		{nil, [4]bool{true, true, true, true}},
		{[]string{}, [4]bool{}},
		{[]string{owner.Address()}, [4]bool{true, true, true, true}},
		{[]string{sponsor.Address()}, [4]bool{false, false, true, false}},
	} {
		g := newGate(t, Options{Whitelist: test.whitelist})
		for i, token := range tokens {
			for _, err := range []error{g.try(token), g.revoke(token, 0)} {
				if test.admitted[i] {
					kit.Check(t, err)
				} else {
					fails(t, err, ErrInvalidToken, "whitelist")
				}
			}
		}
	}
	if _, err := New(Options{Whitelist: []string{""}}, nil); err == nil {
		t.Error("an empty entry would admit every token that has no sponsor")
	}
}

func TestHubURL(t *testing.T) {
	g := newGate(t, Options{RequireCorrectHubURL: true, ValidHubURLs: []string{"http://other:3000/", "/"}})
	for _, url := range []string{"https://test", "https://test/", "http://other:3000"} {
		kit.Check(t, g.try(v1(t, fields{"hubUrl": url})))
	}
	for _, token := range []string{v1(t, nil), v1(t, fields{"hubUrl": "http://test"}), loadStacksTokens(t).Legacy} {
		fails(t, g.try(token), ErrInvalidToken, "hubUrl")
	}
}

// No change to a token may get it admitted, unless what was signed stays the same.
func FuzzAuthenticate(f *testing.F) {
	g, stacks := newGate(f, Options{}), loadStacksTokens(f)
	for _, token := range []string{stacks.Plain, stacks.Associated, stacks.Legacy, "v1:..", "e30=", ""} {
		f.Add(token)
	}
	signedPart := func(token string) string { return token[:strings.LastIndex(token, ".")+1] }
	f.Fuzz(func(t *testing.T, token string) {
		_, err := g.Authenticate(t.Context(), "bearer "+token, owner.Address())
		part := signedPart(strings.TrimSpace(token))
		switch {
		case err != nil && !errors.Is(err, ErrInvalidToken):
			t.Fatalf("unexpected error %v", err)
		case err == nil && strings.Contains(token, ":") && part != signedPart(stacks.Plain) && part != signedPart(stacks.Associated):
			t.Fatalf("admitted %q", token)
		}
	})
}
