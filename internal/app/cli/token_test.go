package cli

import (
	"net/http"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

func TestTokenScopes(t *testing.T) {
	s := newShell(t)
	token := s.ok("token", "--scope", "putFilePrefix:in/", "--scope", "putFile:a:b,c")
	s.wantStatus(http.StatusAccepted, token, "in/x")
	s.wantStatus(http.StatusAccepted, token, "a:b,c")
	s.wantStatus(http.StatusUnauthorized, token, "out")
	s.wantFailure(exitUsage, "readFile", "token", "--scope", "readFile:x")
	s.wantFailure(exitUsage, "KIND:NAME", "token", "--scope", "putFile")
}

func TestTokenExpiry(t *testing.T) {
	s := newShell(t)
	for flag, want := range map[string]time.Duration{"90m": 90 * time.Minute, "30d": 720 * time.Hour, "never": 0} {
		var issued issuedToken
		s.decode(&issued, "token", "--expires", flag)
		var claims jwt.RegisteredClaims
		_, _, err := jwt.NewParser().ParseUnverified(issued.Token[len("v1:"):], &claims)
		s.check(err)
		var got time.Duration
		if claims.ExpiresAt != nil {
			got = claims.ExpiresAt.Sub(claims.IssuedAt.Time).Round(time.Minute)
		}
		if got != want || issued.ExpiresAt.IsZero() != (want == 0) {
			t.Errorf("--expires %s lasts %s, until %s", flag, got, issued.ExpiresAt)
		}
	}
	for _, flag := range []string{"", "0", "0d", "-1h", "60", "99999d"} {
		s.wantFailure(exitUsage, "--expires", "token", "--expires", flag)
	}
}

func TestAssociationAdmitsAKey(t *testing.T) {
	s := newShell(t)
	s.startHub([]string{s.ok("keygen", "--out", "member.key")})
	s.run(exitDenied, "put", "member.key")
	s.env[envAssociation] = s.ok("token", "--key", "member.key", "--associate", s.key.PublicKey())
	s.store("f")
	s.wantStatus(http.StatusAccepted, s.ok("token"), "g")

	s.wantFailure(exitUsage, "--associate", "token", "--associate", "")
	s.wantFailure(exitUsage, "must expire", "token", "--associate", s.key.PublicKey(), "--expires", "never")
	s.wantFailure(exitUsage, "scopes", "token", "--associate", s.key.PublicKey(), "--scope", "putFile:f")
}
