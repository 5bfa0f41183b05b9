package hub_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

type listing struct {
	Entries []*string
	Page    *string
}

func (u user) list(request string) listing {
	u.Helper()
	var page listing
	kit.Check(u.T, json.Unmarshal([]byte(u.post("list-files", request).is(202).body), &page))
	return page
}

func TestListTakesEveryFormOfFirstRequest(t *testing.T) {
	u := newUser(t, hub.Options{})
	for _, body := range []string{"", "{}", "null", `{"page":null}`, `{"page":""}`, "\ufeff{}\r\n", `{"stat":true,"new":1}`, "{}" + strings.Repeat(" ", 4094)} {
		for _, slash := range []string{"", "/"} {
			kit.Equal(t, u.call(http.MethodPost, "/list-files/"+u.address+slash, body).is(202).body, `{"entries":[],"page":null}`)
		}
	}
}

func TestListRefusesBadRequests(t *testing.T) {
	u := newUser(t, hub.Options{})
	for body, cause := range map[string]string{
		`{"page":`: "JSON", `[]`: "object", `{"page":2}`: "page", `{"page":"2"}`: "cursor", `{"stat":"yes"}`: "stat",
		`{"pageSize":4097}`: "4096", `{"pageSize":-1}`: "4096",
	} {
		u.post("list-files", body).fails(400, "InvalidInputError", cause)
	}
	u.post("list-files", strings.Repeat(" ", 4097)).fails(413, "PayloadTooLargeError", "4096")
}

func TestListPages(t *testing.T) {
	u := newUser(t, hub.Options{PageSize: 2})
	for _, name := range []string{"b/2", "a", "b/1", "Z"} {
		u.put(name, "x").is(202)
	}
	first := u.list("")
	kit.Equal(t, *first.Entries[0]+" "+*first.Entries[1], "Z a")
	u.remove("a").is(202)
	kit.Equal(t, u.post("list-files", `{"page":"`+*first.Page+`"}`).body, `{"entries":["b/1","b/2"],"page":null}`)
	kit.Equal(t, u.post("list-files", `{"pageSize":4096}`).body, `{"entries":["Z","b/1","b/2"],"page":null}`)
	kit.Equal(t, u.post("list-files", `{"prefix":"/b//"}`).body, `{"entries":["b/1","b/2"],"page":null}`)
}

func TestStoreReadAndListAgree(t *testing.T) {
	u := newUser(t, hub.Options{CacheControl: "max-age=5"})
	etag := u.put("f", "hello", "Content-Type", "text/x-odd; a=b").fields.ETag
	kit.Equal(t, etag, `"2cf24dba5fb0a30e26e83b2ac5b9e29e"`)
	for _, method := range []string{http.MethodGet, http.MethodHead} {
		header := u.call(method, "/read/"+u.address+"/f", "").is(200).header
		kit.Equal(t, header.Get("ETag"), etag)
		kit.Equal(t, header.Get("Content-Type"), "text/x-odd; a=b")
		kit.Equal(t, header.Get("Content-Length"), "5")
		kit.Equal(t, header.Get("Cache-Control"), "max-age=5")
		modified, err := http.ParseTime(header.Get("Last-Modified"))
		kit.Check(t, err)
		kit.Equal(t, u.post("list-files", `{"stat":true}`).body,
			fmt.Sprintf(`{"entries":[{"name":"f","lastModifiedDate":%d,"contentLength":5,"etag":%q,"exists":true,"contentType":%q}],"page":null}`, modified.Unix(), etag, header.Get("Content-Type")))
	}
	kit.Equal(t, u.get("missing").header.Get("Cache-Control"), "no-store")
}
