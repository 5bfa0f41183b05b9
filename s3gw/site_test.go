package s3gw

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/s3test"
)

var (
	asBrowser = []string{"Accept", "text/html,*/*;q=0.8"}
	asCurl    = []string{"Accept", "*/*", "User-Agent", "curl/8.5.0"}
)

// visit sends "METHOD /path" with only these headers, and follows no redirect.
func (s site) visit(call string, headers ...string) s3test.Reply {
	s.T.Helper()
	s.HTTP = &http.Client{Transport: s.HTTP.Transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	request := s.as("").Request(call, nil, headers...)
	request.Header.Del("X-Amz-Content-Sha256")
	request.Host = request.Header.Get("Host")
	return s.Do(request)
}

func newWebsite(t *testing.T, index string) site {
	s := newSite(t, Options{IndexDocument: index, Domain: "s3.example"})
	for _, key := range []string{"index.html", "site/index.html", "marked/index.html", "both", "both/index.html"} {
		s.OK("PUT /own/"+key, key, "Content-Type", "text/html")
	}
	s.OK("PUT /own/marked/", "")
	return s
}

func TestAVisitorGetsAFoldersIndex(t *testing.T) {
	s := newWebsite(t, "index.html")
	s.OK("PUT /own?acl", "", "X-Amz-Acl", "public-read")
	s.OK("PUT /own?cors", "<CORSConfiguration><CORSRule><AllowedOrigin>*</AllowedOrigin><AllowedMethod>GET</AllowedMethod></CORSRule></CORSConfiguration>")
	for _, visitor := range [][]string{asBrowser, asCurl} {
		for root, headers := range map[string][]string{"/own/": visitor, "/": append([]string{"Host", "own.s3.example"}, visitor...)} {
			for _, folder := range []string{"", "site/", "marked/", "both/"} {
				page := s.visit("GET "+root+folder+"?from=mail", headers...)
				kit.Equal(t, page.Body, folder+"index.html")
				kit.Equal(t, strings.HasPrefix(page.Header.Get("Content-Security-Policy"), "sandbox "), true)
				kit.Equal(t, strings.HasPrefix(strings.Join(page.Header["Vary"], ", "), "Accept, User-Agent, Authorization, Origin"), true)
				kit.Equal(t, s.visit("HEAD "+root+folder, headers...).Header.Get("Etag"), page.Header.Get("Etag"))
			}
			kit.Equal(t, s.visit("GET "+root+"site?a=b", headers...).Header.Get("Location"), "./site/?a=b")
			kit.Equal(t, s.visit("GET "+root+"both", headers...).Body, "both")
			kit.Equal(t, s.visit("GET "+root+"none/", headers...).Element("Code"), "NoSuchKey")
		}
		kit.Equal(t, s.visit("GET /own", visitor...).Header.Get("Location"), "./own/")
		kit.Equal(t, s.visit("GET /none/", visitor...).Element("Code"), "NoSuchBucket")
	}
}

func TestAnIndexChangesNothingForS3Clients(t *testing.T) {
	for _, index := range []string{"index.html", ""} {
		s := newWebsite(t, index)
		s.OK("PUT /own?acl", "", "X-Amz-Acl", "public-read")
		clients := []func(string) s3test.Reply{
			func(call string) s3test.Reply { return s.Send(call, "", asBrowser...) },
			func(call string) s3test.Reply { return s.as("bob-key").Send(call, "", asCurl...) },
			func(call string) s3test.Reply { return s.as("").Send(call, "", asCurl...) },
			func(call string) s3test.Reply { return s.visit(call) },
			func(call string) s3test.Reply { return s.visit(call, "Accept", "*/*", "User-Agent", "s3fs/1.93") },
			func(call string) s3test.Reply { return s.visit(call+"?list-type=2", asBrowser...) },
		}
		if index == "" {
			clients = append(clients, func(call string) s3test.Reply { return s.visit(call, asBrowser...) })
		}
		for _, send := range clients {
			kit.Equal(t, send("GET /own").Element("Key"), "both")
			kit.Equal(t, send("GET /own/").Element("Key"), "both")
			kit.Equal(t, send("GET /own/site").Element("Code"), "NoSuchKey")
			kit.Equal(t, send("GET /own/site/").Element("Code"), "NoSuchKey")
			marker := send("GET /own/marked/")
			kit.Equal(t, marker.Status, 200)
			kit.Equal(t, marker.Body, "")
		}
		kit.Equal(t, s.visit("GET /own/?acl", asBrowser...).Element("Code"), "AccessDenied")
	}
}

func TestAnIndexTellsNothingOfWhatIsNotPublic(t *testing.T) {
	s := newWebsite(t, "index.html")
	want := func(statuses map[string]int) {
		t.Helper()
		for path, status := range statuses {
			if got := s.visit("GET /own"+path, asBrowser...).Status; got != status {
				t.Errorf("%q gives %d, want %d", path, got, status)
			}
		}
	}
	want(map[string]int{"": 403, "/": 403, "/site": 403, "/site/": 403, "/none": 403, "/none/": 403})
	s.OK("PUT /own?policy", policyOf(""))
	want(map[string]int{"": 403, "/": 403, "/site": 302, "/site/": 200, "/marked": 403, "/marked/": 403})
	s.OK("DELETE /own?policy", "")
	// The private object "both" is redirected just as the missing "site" was.
	s.OK("PUT /own/both/index.html?acl", "", "X-Amz-Acl", "public-read")
	want(map[string]int{"/both": 302, "/both/": 200, "/site": 403})
	s.OK("PUT /own?acl", "", "X-Amz-Acl", "public-read")
	s.OK("PUT /own/site/index.html?acl", "", "X-Amz-Acl", "private")
	want(map[string]int{"/site": 404, "/site/": 404, "/none": 404, "/none/": 404})
}
