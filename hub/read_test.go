package hub_test

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestRanges(t *testing.T) {
	u := newUser(t, hub.Options{})
	etag := u.put("f", "0123456789").fields.ETag
	for header, want := range map[string]string{
		"bytes=2-4": "bytes 2-4/10 234", "bytes=7-": "bytes 7-9/10 789", "bytes=-2": "bytes 8-9/10 89", "bytes=0-0": "bytes 0-0/10 0",
		"bytes=8-99999999999999999999": "bytes 8-9/10 89", "bytes=0-": "bytes 0-9/10 0123456789", "bytes=-99": "bytes 0-9/10 0123456789",
	} {
		part := u.get("f", "Range", header, "If-Range", etag).is(206)
		kit.Equal(t, part.header.Get("Content-Range")+" "+part.body, want)
	}
	for _, ignored := range []string{"bytes=4-2", "bytes=0-1,3-4", "lines=1-2", "bytes=-", "bytes=1", "bytes=+1-2"} {
		kit.Equal(t, u.get("f", "Range", ignored).is(200).body, "0123456789")
	}
	for _, outside := range []string{"bytes=10-", "bytes=-0"} {
		kit.Equal(t, u.get("f", "Range", outside).is(416).header.Get("Content-Range"), "bytes */10")
	}
	for _, span := range []string{"bytes=2-4", "bytes=50-"} {
		kit.Equal(t, u.get("f", "Range", span, "If-Range", `"older"`).is(200).body, "0123456789")
	}

	large := kit.NoiseString(300_000, 0)
	u.put("large", large).is(202)
	kit.Equal(t, u.get("large", "Range", "bytes=70000-200000").is(206).body == large[70000:200001], true)
}

func TestConditionalReads(t *testing.T) {
	u := newUser(t, hub.Options{})
	etag := u.put("f", "x").fields.ETag
	modified := u.get("f").header.Get("Last-Modified")
	for _, headers := range [][]string{{"If-None-Match", etag}, {"If-None-Match", `"a", W/` + etag}, {"If-Modified-Since", modified}} {
		cached := u.get("f", headers...).is(304)
		kit.Equal(t, cached.header.Get("ETag"), etag)
		kit.Equal(t, cached.header.Get("Cache-Control"), "no-cache")
	}
	u.get("f", "If-None-Match", `"older"`, "If-Modified-Since", modified).is(200)
	u.get("f", "If-Modified-Since", "Sat, 01 Jan 2000 00:00:00 GMT").is(200)
	u.get("f", "If-Match", etag).is(200)
	kit.Equal(t, u.get("f", "If-Match", `"older"`).is(412).fields.ETag, etag)
	u.get("missing", "If-None-Match", "*").is(404)
}

func TestSandbox(t *testing.T) {
	sandboxed, open := newUser(t, hub.Options{}), newUser(t, hub.Options{DisableSandbox: true})
	policy := func(u user, contentType string) string {
		u.put("f", "<script></script>", "Content-Type", contentType).is(202)
		return u.get("f").is(200).header.Get("Content-Security-Policy")
	}
	for _, active := range []string{
		"text/html", "TEXT/HTML ; charset=utf-8", "image/svg+xml", "application/xhtml+xml", "text/xml", "text/xsl",
		"application/rss+xml", "multipart/x-mixed-replace", "text/plain, text/html", "image/png;a=b,text/html", "nonsense",
	} {
		kit.Equal(t, policy(sandboxed, active), "sandbox allow-scripts allow-forms allow-modals allow-popups allow-downloads")
		kit.Equal(t, policy(open, active), "")
	}
	for _, passive := range []string{"image/png", "application/pdf", "text/plain; charset=utf-8", "video/mp4"} {
		kit.Equal(t, policy(sandboxed, passive), "")
	}
}

func TestDamageBreaksTheDownload(t *testing.T) {
	u := newUser(t, hub.Options{})
	u.put("f", strings.Repeat("compressible ", 50_000)).is(202)
	files, err := filepath.Glob(filepath.Join(u.dataDir, "content", "*", "*"))
	kit.Check(t, err)
	stored, err := os.ReadFile(files[0])
	kit.Check(t, err)
	stored[len(stored)-1] ^= 1
	kit.Check(t, os.WriteFile(files[0], stored, 0o600))

	response, err := http.Get(u.url + "/read/" + u.address + "/f")
	kit.Check(t, err)
	_, err = io.ReadAll(response.Body)
	kit.Equal(t, err, io.ErrUnexpectedEOF)
	kit.Check(t, response.Body.Close())
}
