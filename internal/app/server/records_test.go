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

// The fixture is a data folder of format 2 with old versions, a label, an S3 bucket and two issued keys.
func TestTheS3RecordsAndVersionsOfVersion1StillHold(t *testing.T) {
	dir := t.TempDir()
	kit.Check(t, os.CopyFS(dir, os.DirFS("testdata/s3-and-versions-1")))
	r := kit.Must(tryStart(t, dir, withS3))
	r.key = kit.Must(auth.ParsePrivateKey(fmt.Sprintf("%064d", 1)))
	r.write(202, "f", "fourth")
	kit.Equal(t, r.history("f"), "fourth third - second unversioned")
	contains(t, r.asAdmin(200, "GET /v1/admin/buckets/"+r.key.Address(), ""), `"label":"Archive"`)

	owner := r.s3User("ann")
	for setting, want := range map[string]string{"versioning": "Enabled", "cors": "https://app.example", "lifecycle": "<Prefix>drafts/</Prefix>"} {
		contains(t, owner.OK("GET /photos?"+setting, "").Body, want)
	}
	got := owner.OK("GET /photos/in/f", "")
	contains(t, fmt.Sprint(got.Body, got.Header), "new", "X-Amz-Meta-By:[parts]", "Cache-Control:[max-age=7]", "X-Amz-Tagging-Count:[1]", `-1"]`)
	kit.Equal(t, owner.OK("GET /photos/in/f?versionId=18f2cff4f0668331", "").Body, "old")
	for name, status := range map[string]int{"open/a": 200, "shown": 200, "in/f": 403} {
		r.want(status, "GET "+owner.Endpoint+"/photos/"+name, "", "")
	}
	limited := r.s3KeyIn(`{"accessKeyId": "SHXKKBTWTAVHKKMNFB3Z", "secretAccessKey": "x3sxyrckgzm37bnvd67zsok7zpivtrtqqxaw6m35"}`)
	limited.OK("GET /photos/in/f", "")
	limited.Refused("AccessDenied", "PUT /photos/in/f", "x")
	ended := r.s3KeyIn(`{"accessKeyId": "SHVRYJSYXBIDMPAQSHYM", "secretAccessKey": "2upsvjhcyapvpegqejof644ttct6ipjvim3gs5qx"}`)
	ended.Refused("InvalidAccessKeyId", "GET /photos/in/f", "")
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
