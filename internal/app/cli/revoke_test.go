package cli

import (
	"net/http"
	"testing"
)

func TestRevokeEndsOldTokensButNotTheKey(t *testing.T) {
	s := newShell(t)
	for range 2 {
		token := s.ok("token")
		s.wantStatus(http.StatusAccepted, token, "f")
		s.ok("revoke")
		s.wantStatus(http.StatusUnauthorized, token, "f")
		s.store("f")
	}
}
