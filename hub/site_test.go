package hub_test

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

var (
	asBrowser = []string{"Accept", "text/html,application/xhtml+xml,*/*;q=0.8"}
	asCurl    = []string{"Accept", "*/*", "User-Agent", "curl/8.5.0"}
)

func newSite(t *testing.T, names ...string) user {
	u := newUser(t, hub.Options{IndexDocument: "index.html"})
	for _, name := range names {
		u.put(name, name, "Content-Type", "text/html").is(202)
	}
	return u
}

func (u user) anonymous() user {
	u.token = ""
	return u
}

func TestAFoldersURLServesItsIndex(t *testing.T) {
	u := newSite(t, "index.html", "site/index.html", "both", "both/index.html", "bare/page.html")
	kit.Equal(t, u.get("").is(200).body, "index.html")
	page := u.get("site/").is(200)
	kit.Equal(t, page.body, "site/index.html")
	kit.Equal(t, strings.HasPrefix(page.header.Get("Content-Security-Policy"), "sandbox "), true)
	u.get("site/", "If-None-Match", page.header.Get("Etag")).is(304)
	kit.Equal(t, u.get("site/", "Range", "bytes=0-3").is(206).body, "site")
	kit.Equal(t, u.call(http.MethodHead, "/read/"+u.address+"/site/", "").is(200).header.Get("Etag"), page.header.Get("Etag"))
	for _, name := range []string{"both", "both/"} {
		kit.Equal(t, u.get(name, asBrowser...).is(200).body, "both")
	}
	for _, name := range []string{"bare", "bare/", strings.Repeat("n", drivers.MaxNameBytes) + "/"} {
		u.get(name, asCurl...).fails(404, "DoesNotExist", "")
	}
	u.get("bare/%2E%2E/", asBrowser...).fails(403, "BadPathError", "segment")

	store := func(bucket, name, content string) {
		kit.Must(u.store.Write(t.Context(), drivers.Path{Bucket: bucket, Name: name}, strings.NewReader(content), drivers.WriteOptions{}))
	}
	store(u.address, "site/", "")
	kit.Equal(t, u.get("site/").is(200).body, "site/index.html")
	store("lina_closed", "index.html", "x")
	u.call(http.MethodGet, "/read/lina_closed/", "", asBrowser...).is(404)
	u.call(http.MethodGet, "/read/lina_closed", "", asBrowser...).is(404)
}

func TestFoldersAreNotServedByDefault(t *testing.T) {
	u := newUser(t, hub.Options{})
	u.put("index.html", "x").is(202)
	u.put("site/index.html", "x").is(202)
	u.get("site/", asCurl...).is(404)
	u.get("site", asCurl...).is(404)
	u.get("", asCurl...).fails(403, "BadPathError", "empty")
}

func TestOnlyAVisitorIsRedirectedToAFolder(t *testing.T) {
	u := newSite(t, "index.html")
	kit.Equal(t, u.call(http.MethodGet, "/read/"+u.address, "", asBrowser...).is(302).header.Get("Location"), "./"+u.address+"/")
	for _, folder := range []string{"site", "a/b", "javascript:x", "%5C%5Chost", "a%20b%3F%23%25", "%C3%A9", "a%2Fc"} {
		u.put(folder+"/index.html", "x").is(202)
		for _, visitor := range [][]string{asBrowser, asCurl} {
			moved := u.get(folder+"?q=1", visitor...).is(302)
			kit.Equal(t, moved.header.Get("Cache-Control"), "no-store")
			public := "https://cdn.example/prefix/" + u.address + "/" + folder
			kit.Equal(t, kit.Must(kit.Must(url.Parse(public)).Parse(moved.header.Get("Location"))).String(), public+"/?q=1")
		}
		u.get(folder).fails(404, "DoesNotExist", "")
		u.get(folder, "Accept", "*/*").fails(404, "DoesNotExist", "")
	}
}

func TestAPrivateIndexSeemsMissing(t *testing.T) {
	u := newSite(t, "index.html", "shut/index.html", "half/index.html")
	for _, prefix := range []string{"shut/", "half/index", "index.html"} {
		u.call(http.MethodPost, "/private/"+u.address, `{"prefix": "`+prefix+`", "private": true}`).is(200)
	}
	stranger, empty := u.anonymous(), newSite(t).anonymous()
	for _, name := range []string{"", "shut", "shut/", "half", "half/", "shut/?share=x"} {
		for _, headers := range [][]string{nil, asCurl, asBrowser, {"If-None-Match", "*"}, {"Range", "bytes=99-"}} {
			got, want := stranger.get(name, headers...), empty.get(name, headers...)
			kit.Equal(t, got.is(want.status).body, want.body)
			kit.Equal(t, len(got.header), len(want.header))
		}
	}
	kit.Equal(t, u.get("shut/").is(200).header.Get("Cache-Control"), "private, no-store")
	u.get("shut", asCurl...).is(302)
	_, link, _ := strings.Cut(u.call(http.MethodPost, "/share/"+u.address+"/shut/index.html", "").is(200).body, "?")
	link, _, _ = strings.Cut(link, `"`)
	kit.Equal(t, stranger.get("shut/?"+link).is(200).header.Get("Referrer-Policy"), "no-referrer")
	stranger.get("half/?" + link).is(404)
}

func TestBrowsersGetPagesAndProgramsDoNot(t *testing.T) {
	u := newUser(t, hub.Options{TrustedProxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}})
	for route, status := range map[string]int{"/": 200, "/%3Cb%3E": 404, "/read/" + u.address + "/%3Cb%3E": 404} {
		page := u.call(http.MethodGet, route, "", append([]string{"X-Forwarded-Host", "<b>"}, asBrowser...)...).is(status)
		kit.Equal(t, page.header.Get("Content-Type"), "text/html; charset=utf-8")
		kit.Equal(t, page.header.Get("Cache-Control"), "no-store")
		kit.Equal(t, page.header.Get("Vary"), "Accept")
		kit.Equal(t, strings.Contains(page.body, "<b>"), false)

		plain := u.call(http.MethodGet, route, "").is(status)
		kit.Equal(t, plain.header.Get("Vary"), "Accept")
		kit.Equal(t, strings.Contains(plain.header.Get("Content-Type"), "html"), false)
		for _, accept := range []string{"*/*", "application/json, text/html", "text/html;q=0, */*", "text/html, image/gif, image/jpeg, */*; q=0.2"} {
			kit.Equal(t, u.call(http.MethodGet, route, "", "Accept", accept).is(status).body, plain.body)
		}
	}
	kit.Equal(t, u.call(http.MethodGet, "/", "").body, "This is a Stowhub storage hub. Apps start at /hub_info.\n")
	u.get("", asBrowser...).is(404)
	u.call(http.MethodDelete, "/delete/"+u.address+"/none", "", asBrowser...).fails(404, "DoesNotExist", "")
}
