package cli

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/upload"
)

func TestAHubThatIgnoresPermanentDrawsAWarning(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"f": "x"})
	warns := func(want bool, args ...string) {
		t.Helper()
		if _, stderr := s.run(exitOK, args...); strings.Contains(stderr, upload.NotPermanent) != want {
			t.Errorf("%q says %q", args, stderr)
		}
	}
	warns(false, "put", "--permanent", "f")
	stowhub := s.env[envHubURL]
	s.startHub(nil)
	s.intercept("/store/", func(w http.ResponseWriter, r *http.Request) {
		r.URL.RawQuery = ""
		s.hub.ServeHTTP(w, r)
	})
	warns(true, "put", "--permanent", "f", "other")
	for range 2 {
		warns(true, "copy", "--from", stowhub, "--to", s.env[envHubURL])
	}
}

func TestAFolderWhoseReadDropsTheConnectionIsFetched(t *testing.T) {
	s := newShell(t)
	s.store("pets/cat", "both", "both/inner")
	s.intercept("/read/", func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/pets") || strings.HasSuffix(r.URL.Path, "/both") {
			panic(http.ErrAbortHandler)
		}
		s.hub.ServeHTTP(w, r)
	})
	s.wantOutput("pets/cat", "get", "pets")
	s.wantFailure(exitUnavailable, "both", "get", "both")
}

func TestALinkLastsAsAskedUnlessTheAssociationEndsSooner(t *testing.T) {
	s := newShell(t)
	s.store("f")
	var link client.Issued
	if s.decode(&link, "share", "--expires", "7d", "f"); time.Until(link.ExpiresAt) < 6*24*time.Hour {
		t.Errorf("the link ends at %v", link.ExpiresAt)
	}
	association, err := s.key.SignAssociation(s.key.PublicKey(), time.Now().Add(time.Hour))
	s.check(err)
	if _, stderr := s.run(exitOK, "share", "--association", association, "--expires", "7d", "f"); !strings.Contains(stderr, "when your association token does") {
		t.Errorf("got %q", stderr)
	}
}
