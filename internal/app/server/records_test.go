package server

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/internal/store/mirror"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// The fixture is a data folder and its mirror. The private key 1 has a reservation there, three
// files, a private prefix and a revocation.
func TestTheRecordsOfVersion1StillHold(t *testing.T) {
	const reservationToken = "r1:CWJNWJMDHJXEHBCFLXGQKLL5SW"
	cutOff, dir := time.Date(2026, 12, 18, 19, 34, 37, 0, time.UTC), t.TempDir()
	kit.Check(t, os.CopyFS(dir, os.DirFS("testdata/records-1")))
	r, err := tryStart(t, dir, "whitelist = []\n"+mirroredTo(filepath.Join(dir, "mirror")))
	kit.Check(t, err)
	r.key, err = auth.ParsePrivateKey(fmt.Sprintf("%064d", 1))
	kit.Check(t, err)
	issued := func(at time.Time) string {
		token, err := r.key.SignToken(auth.TokenOptions{Challenge: r.authorizer.Challenge(), IssuedAt: at})
		kit.Check(t, err)
		return token
	}
	owner := issued(cutOff)

	contains(t, r.want(200, r.route("GET /read", "public.txt"), "", "").body, "open")
	r.want(404, r.route("GET /read", "secret/a.txt"), "", "")
	contains(t, r.want(200, r.route("GET /read", "secret/a.txt"), owner, "").body, "closed")
	contains(t, r.want(200, r.route("GET /usage", ""), reservationToken, "").body, `"files":3,"bytes":15`, `"quota":{"files":9,"bytes":1048576}`)
	r.want(403, r.route("DELETE /delete", "fixed.txt"), owner, "")
	r.want(401, r.route("POST /store", "new"), issued(cutOff.Add(-time.Second)), "")
	r.want(202, r.route("POST /store", "new"), owner, "")
	r.awaitMirror(func(s mirror.Status) bool {
		if s.Error != "" && s.Error != "not connected yet" {
			t.Fatalf("the mirror is refused: %s", s.Error)
		}
		return caughtUp(s)
	})
}

func TestAMirrorWhoseDiskIsMissingGetsNoNewStore(t *testing.T) {
	dir := t.TempDir()
	missing := filepath.Join(dir, "mirror")
	kit.Check(t, errors.Join(os.CopyFS(dir, os.DirFS("testdata/records-1")), os.RemoveAll(missing)))
	r, err := tryStart(t, dir, mirroredTo(missing))
	kit.Check(t, err)
	r.awaitMirror(func(s mirror.Status) bool { return strings.Contains(s.Error, "is its disk mounted") })
	if _, err := os.Stat(missing); err == nil {
		t.Error("a store was made")
	}
}

func mirroredTo(dir string) string {
	return fmt.Sprintf("[[mirrors]]\nname = 'second'\ndiskSettings.storageRootDirectory = %q", dir)
}
