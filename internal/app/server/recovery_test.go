package server

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestALostMarkOrRevocationLetsNobodyIn(t *testing.T) {
	dir := t.TempDir()
	r, err := tryStart(t, dir, "")
	kit.Check(t, err)
	key, data := r.key, r.started.Disk.StorageRootDirectory
	restart := func() {
		r, err = tryStart(t, dir, "")
		kit.Check(t, err)
		r.key = key
	}
	issued := func(at time.Time) string {
		token, err := key.SignToken(auth.TokenOptions{Challenge: r.authorizer.Challenge(), IssuedAt: at})
		kit.Check(t, err)
		return token
	}
	stolen := issued(time.Now().Add(-time.Hour))
	r.write(202, "taxes", "x")
	r.shutDown()
	restart()
	r.want(200, r.route("POST /private", ""), stolen, `{"prefix": "taxes", "private": true}`)
	r.want(202, r.route("POST /revoke-all", ""), stolen, fmt.Sprintf(`{"oldestValidTimestamp": %d}`, time.Now().Unix()-60))
	r.shutDown()

	for _, side := range []string{"journal", "witness"} {
		segments, err := filepath.Glob(filepath.Join(data, side, "*.seg"))
		kit.Check(t, errors.Join(err, os.Remove(slices.Max(segments)), os.RemoveAll(filepath.Join(data, "index"))))
	}
	if _, err := tryStart(t, dir, ""); err == nil || !strings.Contains(err.Error(), "check --repair") {
		t.Fatalf("the start gave %v", err)
	}
	_, err = disk.Check(t.Context(), data, disk.CheckOptions{Repair: true})
	kit.Check(t, err)
	restart()
	r.want(503, r.route("GET /read", "taxes"), "", "")
	r.want(503, r.route("POST /store", "new"), stolen, "")
	r.want(503, r.route("POST /list-files", ""), stolen, "{}")

	kit.Check(t, errors.Join(auth.Lock(t.Context(), r.backend.(*disk.Driver), key.Address(), time.Now()), r.backend.(*disk.Driver).Reopen(key.Address())))
	r.want(404, r.route("GET /read", "taxes"), "", "")
	r.want(401, r.route("POST /store", "new"), stolen, "")
	r.want(200, r.route("GET /read", "taxes"), issued(time.Now().Add(2*time.Second)), "")
}
