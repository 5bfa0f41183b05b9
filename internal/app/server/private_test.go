package server

import (
	"net/url"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

func TestAPrivateFilesHashIsOnlyForItsReaders(t *testing.T) {
	onEachStore(t, func(t *testing.T, settings string) {
		r := start(t, settings)
		etagIn := func(a answer) string { return decode[struct{ ETag string }](t, a.body).ETag }
		listed := func(bearer string) string {
			return decode[struct{ Entries []struct{ ETag string } }](t, r.want(202, r.route("POST /list-files", ""), bearer, `{"stat": true}`).body).Entries[0].ETag
		}
		r.makePrivate("in/")
		owner, store := r.token(r.key), r.route("POST /store", "in/pin")
		for _, writer := range []string{r.token(r.key, auth.Scope{Kind: "putFilePrefix", Domain: "in/"}), r.access(owner, `{"allow": ["write", "list"]}`)} {
			hash := etagIn(r.write(202, "in/pin", "4711"))
			seen := listed(writer)
			if seen == hash || listed(owner) != hash || listed(r.access(owner, `{"allow": ["read", "list"]}`)) != hash {
				t.Errorf("the writer sees %s and the owner %s for %s", seen, listed(owner), hash)
			}
			for _, condition := range [][]string{{"If-None-Match", "*"}, {"If-None-Match", `"x"`}, {"If-Match", `"x"`}, {"If-Match", hash}, {"If-Match", seen, "If-None-Match", "*"}} {
				if refusal := r.want(412, store, writer, "x", condition...); etagIn(refusal) != seen || strings.Contains(refusal.body, strings.Trim(hash, `"`)) {
					t.Errorf("%q gives %s", condition, refusal.body)
				}
			}
			next := etagIn(r.want(202, store, writer, "other", "If-Match", seen))
			r.want(412, store, writer, "x", "If-Match", seen)
			r.want(202, store, writer, "last", "If-Match", next)
		}
	})
}

func TestDeletingOneSpellingLeavesTheOthersCopyOnAMirror(t *testing.T) {
	proxy := testservers.NewProxy(t, testservers.S3(t))
	proxy.Set(testservers.NormalizeKeys)
	r := start(t, "[[mirrors]]\n"+onS3(proxy.URL))
	settled := func() bool {
		s := r.mirrors[0].Status()
		return s.Pending == 0 && !s.RescannedAt.IsZero()
	}
	r.write(202, "%C3%A9", "composed")
	r.write(202, "e%CC%81", "decomposed")
	kit.Until(settled)
	r.want(202, r.route("DELETE /delete", "e%CC%81"), r.token(r.key), "")
	kit.Until(settled)
	r.shutDown()
	failedOver := start(t, onS3(proxy.URL))
	failedOver.key = r.key
	contains(t, "<"+failedOver.want(200, failedOver.route("GET /read", "%C3%A9"), "", "").body, "<composed")
}

func TestNoOtherSpellingOpensAPrivateFile(t *testing.T) {
	proxy := testservers.NewProxy(t, testservers.S3(t))
	proxy.Set(testservers.NormalizeKeys)
	r := start(t, onS3(proxy.URL))
	at := func(request, name string) string { return r.route(request, url.PathEscape(name)) }
	// Each mark is given in one spelling, and has to hold in both.
	for mark, other := range map[string]string{"donn\u00e9es": "donne\u0301es", "Keys": "\u212aeys", "cafe\u0301": "caf\u00e9"} {
		r.makePrivate(mark + "/")
		for _, name := range []string{mark + "/f", other + "/f"} {
			r.send("POST", r.url+"/store/"+r.key.Address()+"/"+url.PathEscape(name), r.token(r.key), "secret")
		}
		for _, name := range []string{mark + "/f", other + "/f"} {
			r.want(404, at("GET /read", name), "", "")
			r.want(200, at("GET /read", name), r.token(r.key), "")
		}
	}
	// These names start with the prefix, and the files that they lead to do not.
	r.want(404, at("GET /read", "donne\u0301es/f"), r.access(r.token(r.key), `{"allow": ["read"], "prefix": "donne"}`), "")
	r.want(403, at("POST /store", "donne\u0301es/f"), r.token(r.key, auth.Scope{Kind: "putFilePrefix", Domain: "donne"}), "x")
}
