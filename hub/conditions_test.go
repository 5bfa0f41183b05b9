package hub_test

import (
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

const longAgo, farAhead = "Mon, 01 Jan 2001 00:00:00 GMT", "Fri, 01 Jan 2100 00:00:00 GMT"

func TestConditionsOfAReadComeInTheOrderOfRFC9110(t *testing.T) {
	u := newUser(t, hub.Options{})
	etag := u.put("f", "0123456789").fields.ETag
	for _, test := range []struct {
		want    int
		headers []string
	}{
		{412, []string{"If-Unmodified-Since", longAgo, "Range", "bytes=5-"}},
		{206, []string{"If-Unmodified-Since", farAhead, "Range", "Bytes=5-"}},
		{200, []string{"If-Unmodified-Since", "no date"}},
		{200, []string{"If-Unmodified-Since", longAgo, "If-Match", etag}},
		{412, []string{"If-Unmodified-Since", longAgo, "If-None-Match", etag}},
		{200, []string{"If-Modified-Since", farAhead, "If-None-Match", `"other"`}},
		{412, []string{"If-Match", `"other"`, "Range", "bytes=50-"}},
		{304, []string{"If-None-Match", etag, "Range", "bytes=50-"}},
		{200, []string{"If-Range", `"other"`, "Range", "bytes=50-"}},
		{416, []string{"If-Range", etag, "Range", "bytes=50-"}},
	} {
		if got := u.get("f", test.headers...).status; got != test.want {
			t.Errorf("%q gives %d, want %d", test.headers, got, test.want)
		}
	}
	u.call(http.MethodHead, "/read/"+u.address+"/f", "", "If-Unmodified-Since", longAgo).is(412)
}

func TestAChangeHeedsItsConditions(t *testing.T) {
	u := newUser(t, hub.Options{})
	remove := func(headers ...string) reply {
		return u.call(http.MethodDelete, "/delete/"+u.address+"/f", "", headers...)
	}
	old := u.put("f", "first", "If-Unmodified-Since", longAgo).is(202).fields.ETag
	u.put("f", "lost", "If-Unmodified-Since", longAgo).is(412)
	etag := u.put("f", "second", "If-Unmodified-Since", farAhead).is(202).fields.ETag
	for _, unmet := range [][]string{{"If-Match", old}, {"If-None-Match", "*"}, {"If-None-Match", etag}, {"If-Unmodified-Since", longAgo}} {
		kit.Equal(t, remove(unmet...).is(412).fields.ETag, etag)
	}
	kit.Equal(t, u.get("f").body, "second")
	remove("If-Match", old+", "+etag).is(202)
	remove("If-Match", etag).is(404)
}

func TestADeleteAndAWriteOfOneVersionNeverBothSucceed(t *testing.T) {
	u := newUser(t, hub.Options{})
	for range 50 {
		etag := u.put("f", "first").is(202).fields.ETag
		var done sync.WaitGroup
		var accepted atomic.Int32
		for _, change := range [][2]string{{http.MethodPost, "/store/"}, {http.MethodDelete, "/delete/"}} {
			done.Go(func() {
				if u.call(change[0], change[1]+u.address+"/f", "second", "If-Match", etag).status == http.StatusAccepted {
					accepted.Add(1)
				}
			})
		}
		done.Wait()
		kit.Equal(t, accepted.Load(), 1)
	}
}

func TestAnUploadKeepsItsEncoding(t *testing.T) {
	u := newUser(t, hub.Options{})
	u.put("f", "packed", "Content-Encoding", "identity, br", "Content-Encoding", "gzip").is(202)
	for _, span := range []string{"", "bytes=1-"} {
		kit.Equal(t, u.get("f", "Accept-Encoding", "gzip", "Range", span).header.Get("Content-Encoding"), "br, gzip")
	}
	u.put("f", "plain").is(202)
	kit.Equal(t, u.get("f", "Accept-Encoding", "gzip").header.Get("Content-Encoding"), "")

	u.put("f", "lost", "Content-Encoding", "a b").fails(400, "InvalidInputError", "Content-Encoding")
	u.put("f", "lost", "Content-Encoding", strings.Repeat("gzip,", 30)).fails(400, "InvalidInputError", "128 bytes")
	u.put("f", "lost", "Content-Range", "bytes 0-3/10").fails(400, "InvalidInputError", "Content-Range")
	kit.Equal(t, u.get("f").body, "plain")
	u.call(http.MethodPost, "/list-files/"+u.address, "{}", "Content-Encoding", "gzip").fails(415, "UnsupportedEncodingError", "Content-Encoding")
}

func TestARefusedTokenGetsAChallenge(t *testing.T) {
	u := newUser(t, hub.Options{})
	u.token = "none"
	kit.Equal(t, u.put("f", "").is(401).header.Get("WWW-Authenticate"), `Bearer realm="stowhub"`)
}
