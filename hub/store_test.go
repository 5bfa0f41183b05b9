package hub_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestStoreAndDelete(t *testing.T) {
	u := newUser(t, hub.Options{})
	u.put("empty", "").is(202)
	empty := u.get("empty").is(200)
	kit.Equal(t, empty.body, "")
	kit.Equal(t, empty.header.Get("Content-Type"), "application/octet-stream")

	chunked := u.startUpload("chunked", "Transfer-Encoding: chunked")
	chunked.send("2\r\nab\r\n2\r\n\x00d\r\n0\r\n\r\n")
	chunked.reply().is(202)
	kit.Equal(t, u.get("chunked").body, "ab\x00d")

	u.put("f", "x", "Content-Type", strings.Repeat("t", 1024)).is(202)
	u.put("f", "y", "Content-Type", strings.Repeat("t", 1025)).fails(400, "InvalidInputError", "1024")
	kit.Equal(t, u.remove("f").is(202).body, "")
	u.remove("f").fails(404, "DoesNotExist", "")
	u.get("f").fails(404, "DoesNotExist", "")
}

func TestPaths(t *testing.T) {
	u := newUser(t, hub.Options{})
	for sent, public := range map[string]string{
		"a": "a", "A": "A", "a/b": "a/b", "/x//y/": "x/y", "s%2Ft": "s/t", "a+b": "a%2Bb", "a%20b": "a%20b",
		"%2541": "%2541", "%252e%252e/z": "%252e%252e/z", "q%3F%23": "q%3F%23", "wait...": "wait...", "*": "%2A",
		"caf%C3%A9": "caf%C3%A9", "cafe%CC%81": "cafe%CC%81", strings.Repeat("n", 960): strings.Repeat("n", 960),
	} {
		kit.Equal(t, u.put(sent, sent, "If-None-Match", "*").is(202).fields.PublicURL, u.url+"/read/"+u.address+"/"+public)
		kit.Equal(t, u.get(public).is(200).body, sent)
		kit.Equal(t, u.get(sent).is(200).body, sent)
	}
	for _, bad := range []string{"", "/", ".", "a/../b", "a/%2e%2e/b", "..%2Fb", "a%00", "a%0A", "%FF", strings.Repeat("n", 961)} {
		u.put(bad, "x").fails(403, "BadPathError", "name")
		u.get(bad).fails(403, "BadPathError", "name")
		u.remove(bad).fails(400, "BadPathError", "name")
	}
}

func TestWriteConditions(t *testing.T) {
	u := newUser(t, hub.Options{})
	kit.Equal(t, u.put("f", "x", "If-Match", `"any"`).fails(412, "PreconditionFailedError", "does not exist").fields.ETag, "")
	u.put("new", "x", "If-Match", "*").is(202)
	etag := u.put("f", "first", "If-None-Match", "*").is(202).fields.ETag

	for _, headers := range [][]string{
		{"If-None-Match", "*"},
		{"If-None-Match", `"other"`},
		{"If-None-Match", "*", "If-Match", etag},
		{"If-Match", `"other"`},
		{"If-Match", `""`},
		{"If-Match", `"*"`},
		{"If-Match", ","},
	} {
		kit.Equal(t, u.put("f", "second", headers...).fails(412, "PreconditionFailedError", "").fields.ETag, etag)
	}
	kit.Equal(t, u.get("f").body, "first")

	for _, form := range []string{`"TAG"`, `TAG`, `W/"TAG"`, `"other", W/"TAG"`, `*`} {
		etag = u.put("f", form, "If-Match", strings.Replace(form, "TAG", strings.Trim(etag, `"`), 1)).is(202).fields.ETag
		kit.Equal(t, u.get("f").body, form)
	}
}

func TestSizeLimit(t *testing.T) {
	u := newUser(t, hub.Options{MaxUploadMegabytes: 0.25})
	const limit = 1 << 18
	u.put("f", strings.Repeat("x", limit)).is(202)
	u.startUpload("f", "Content-Length: 262145").reply().fails(413, "PayloadTooLargeError", "262144 bytes; its operator can raise maxFileUploadSize")
	chunked := u.startUpload("f", "Transfer-Encoding: chunked")
	chunked.send("40001\r\n" + strings.Repeat("y", limit+1) + "\r\n0\r\n\r\n")
	chunked.reply().fails(413, "PayloadTooLargeError", "262144 bytes; its operator can raise maxFileUploadSize")
	kit.Equal(t, u.get("f").body == strings.Repeat("x", limit), true)
}

func TestScopesReachTheRoutes(t *testing.T) {
	owner := newUser(t, hub.Options{})
	u := owner.signed(auth.TokenOptions{Scopes: []auth.Scope{{Kind: "putFilePrefix", Domain: "/in//"}}})
	u.put("//in/a", "x").is(202)
	u.put("inbox", "x").fails(401, "ValidationError", "")
	u.remove("in/a").fails(401, "ValidationError", "")
	kit.Equal(t, u.post("list-files", "").body, `{"entries":["in/a"],"page":null}`)
}

func TestArchival(t *testing.T) {
	owner := newUser(t, hub.Options{})
	u := owner.signed(auth.TokenOptions{Scopes: []auth.Scope{{Kind: "putFileArchivalPrefix", Domain: "log/"}}})
	u.put("log/a", "first").is(202)
	u.put("log/a", "refused", "If-None-Match", "*").is(412)
	broken := u.holdPath("log/a", 10)
	kit.Check(t, broken.conn.CloseWrite())
	broken.reply().is(400)
	kit.Equal(t, u.get("log/a").body, "first")
	u.put("log/a", "second").is(202)

	first := u.list(`{"pageSize":1}`)
	kit.Equal(t, len(first.Entries), 1)
	kit.Equal(t, first.Entries[0], nil)
	kit.Equal(t, u.post("list-files", `{"page":"`+*first.Page+`"}`).body, `{"entries":["log/a"],"page":null}`)

	u.remove("log/a").is(202)
	u.remove("log/a").is(404)
	versions := map[string]bool{}
	for _, name := range owner.list("").Entries {
		kit.Equal(t, regexp.MustCompile(`^log/\.history\.\d{13}\.[\w-]+\.a$`).MatchString(*name), true)
		u.put(*name, "forged").is(http.StatusUnauthorized)
		u.remove(*name).is(http.StatusUnauthorized)
		versions[u.get(*name).body] = true
	}
	kit.Equal(t, len(versions) == 2 && versions["first"] && versions["second"], true)
	u.put("log/"+strings.Repeat("n", 950), "x").fails(403, "BadPathError", "history")
}
