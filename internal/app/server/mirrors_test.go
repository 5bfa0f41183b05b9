package server

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stowhub/stowhub/internal/store/mirror"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

func (r *running) awaitMirror(happened func(mirror.Status) bool) {
	kit.Until(func() bool {
		return happened(decode[[]mirror.Status](r, r.asAdmin(200, "GET /v1/admin/mirrors", ""))[0])
	})
}

func caughtUp(s mirror.Status) bool { return s.InSync() && s.Pending == 0 }

// link is a store that a mirror can be on, and a way to cut it off.
type link struct {
	settings string
	cut      func(bool)
}

func proxied(t *testing.T, url string, settings func(url string) string) link {
	proxy := testservers.NewProxy(t, url)
	return link{settings(proxy.URL), func(cut bool) { proxy.Set(map[bool]testservers.Fault{true: testservers.Drop}[cut]) }}
}

// asStore gives the settings that keep another hub's files in the key holder's bucket.
func (r *running) asStore(url string) string {
	keyFile := filepath.Join(r.TempDir(), "key")
	kit.Check(r, os.WriteFile(keyFile, []byte(r.key.Hex()), 0o600))
	return fmt.Sprintf("driver = 'hub'\nhubSettings = {url = %q, keyFile = %q}\n", url, keyFile)
}

func onAzure(url string) string {
	return fmt.Sprintf("driver = 'azure'\nazCredentials = {endpoint = %q, accountName = %q, accountKey = %q}\n", url, testservers.AzureAccount, testservers.AzureKey)
}

func TestFailoverDrill(t *testing.T) {
	for name, newLink := range map[string]func(*testing.T) link{
		"s3":    func(t *testing.T) link { return proxied(t, testservers.S3(t), onS3) },
		"azure": func(t *testing.T) link { return proxied(t, testservers.Azure(t), onAzure) },
		"hub": func(t *testing.T) link {
			other := start(t, "")
			other.makePrivate("")
			return proxied(t, other.url, other.asStore)
		},
	} {
		t.Run(name, func(t *testing.T) { drill(t, newLink(t)) })
	}
}

func drill(t *testing.T, far link) {
	const writers, names = 4, 10
	dir := t.TempDir()
	r, err := tryStart(t, dir, "[[mirrors]]\nname = 'far'\n"+far.settings)
	kit.Check(t, err)
	revoked, token := newKey(t), r.token(r.key)
	oldToken := r.token(revoked)

	var load sync.WaitGroup
	var finished atomic.Bool
	var sent atomic.Int64
	var acknowledged [writers][names]string
	for w := range writers {
		load.Go(func() {
			for i := 0; i < names || !finished.Load(); i++ {
				content := fmt.Sprint("version ", i)
				r.want(202, r.route("POST /store", fmt.Sprintf("%d/%d", w, i%names)), token, content)
				acknowledged[w][i%names] = content
				sent.Add(1)
			}
		})
	}
	r.write(202, "doomed", "x")
	r.awaitMirror(mirror.Status.InSync)
	far.cut(true)
	r.awaitMirror(func(s mirror.Status) bool { return s.State == "down" })
	r.want(202, r.route("DELETE /delete", "doomed"), token, "")
	r.want(202, "POST "+r.url+"/revoke-all/"+revoked.Address(), oldToken, fmt.Sprintf(`{"oldestValidTimestamp": %d}`, time.Now().Unix()+100))
	reservation := r.reserve(r.key, `"megabytes": 5`)
	contains(t, r.asAdmin(200, "GET /metrics", ""), `stowhub_mirror_in_sync{mirror="far"} 0`, `stowhub_mirror_lag_seconds{mirror="far"}`)
	far.cut(false)
	before := sent.Load()
	kit.Until(func() bool { return sent.Load() > before+100 })
	finished.Store(true)
	load.Wait()
	r.awaitMirror(caughtUp)
	contains(t, r.asAdmin(200, "GET /metrics", ""), `stowhub_mirror_in_sync{mirror="far"} 1`, `stowhub_mirror_pending_changes{mirror="far"} 0`)
	r.shutDown()
	kit.Check(t, os.RemoveAll(dir))

	next := start(t, far.settings)
	next.key = r.key
	contains(t, next.logged.String(), "this store was a mirror")
	for w, contents := range acknowledged {
		for i, want := range contents {
			if got := next.want(200, next.route("GET /read", fmt.Sprintf("%d/%d", w, i)), "", "").body; got != want {
				t.Errorf("%d/%d holds %q, want %q", w, i, got, want)
			}
		}
	}
	next.want(404, next.route("GET /read", "doomed"), "", "")
	next.want(401, "POST "+next.url+"/store/"+revoked.Address()+"/f", oldToken, "x")
	next.access(reservation, `{"allow": ["read"]}`)
}

func TestAHubOnADiskMirrorKeepsETagsLinksAndFlags(t *testing.T) {
	dir := t.TempDir()
	r := start(t, fmt.Sprintf("[[mirrors]]\ndiskSettings.storageRootDirectory = %q", filepath.Join(dir, "data")))
	r.makePrivate("secret")
	etag := decode[struct{ ETag string }](t, r.write(202, "secret", "hush").body).ETag
	r.want(202, r.route("POST /store", "kept?permanent=true"), r.token(r.key), "x")
	link := r.share("secret")
	r.awaitMirror(caughtUp)
	r.shutDown()

	next, err := tryStart(t, dir, "")
	kit.Check(t, err)
	next.key = r.key
	next.want(404, next.route("GET /read", "secret"), "", "")
	next.want(200, next.route("GET /read", "secret?share="+link), "", "")
	next.want(202, next.route("POST /store", "secret"), r.token(r.key), "new", "If-Match", etag)
	next.write(403, "kept", "y")
}

func TestAnotherHubGetsNoPrivateFileUnlessItsBucketIsPrivate(t *testing.T) {
	for _, closed := range []bool{false, true} {
		other := start(t, "")
		if closed {
			other.makePrivate("")
		}
		r := start(t, "[[mirrors]]\n"+other.asStore(other.url))
		r.makePrivate("secret")
		r.write(202, "secret", "hush")
		r.share("secret")
		r.write(202, "open", "x")
		r.awaitMirror(caughtUp)
		listing := other.send(http.MethodPost, other.url+"/list-files/"+other.key.Address(), other.token(other.key), "").body
		if !strings.Contains(listing, "/open") || strings.Contains(listing, "/secret") != closed || strings.Contains(listing, "-key") != closed {
			t.Errorf("with a private bucket %v, the other hub has %s", closed, listing)
		}
	}
}

func TestAMirrorsSecretsAreRedactedAndSurviveAPost(t *testing.T) {
	r := start(t, "[[mirrors]]\n"+onS3("http://"+testservers.FreeAddress(t)))
	shown := r.asAdmin(200, "GET /v1/admin/config", "")
	r.asAdmin(200, "POST /v1/admin/config", shown)
	r.awaitMirror(func(s mirror.Status) bool { return s.Error != "not connected yet" })
	saved, err := os.ReadFile(r.file)
	kit.Check(t, err)
	contains(t, string(saved), testservers.SecretKey)
	if all := shown + r.asAdmin(200, "GET /v1/admin/mirrors", "") + r.logged.String(); strings.Contains(all, testservers.SecretKey) {
		t.Errorf("the secret is in %s", all)
	}
	r.write(202, "f", "a mirror that is down holds up no write")
}
