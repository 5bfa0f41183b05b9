package hub_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestHubInfo(t *testing.T) {
	const form = `{"challenge_text":"[\"gaiahub\",\"0\",\"test\",\"blockstack_storage_please_sign\"]",` +
		`"latest_auth_version":"v1","max_file_upload_size_megabytes":%s,"read_url_prefix":"%s",` +
		`"features":{"keeps_modified":true,"lists_modified":true,"sets_modified":true,"copies":true,"deletes_if_match":true}}`
	u := newUser(t, hub.Options{})
	for _, route := range []string{"/hub_info", "/hub_info/", "//hub_info"} {
		kit.Equal(t, u.call(http.MethodGet, route, "").is(200).body, fmt.Sprintf(form, "20", u.url+"/read/"))
	}
	c := u.dial()
	c.send("GET /hub_info HTTP/1.1\r\nHost: files.example:8080\r\n\r\n")
	kit.Equal(t, c.reply().body, fmt.Sprintf(form, "20", "http://files.example:8080/read/"))

	u = newUser(t, hub.Options{ReadURL: "https://cdn.example/", MaxUploadMegabytes: 0.5})
	kit.Equal(t, u.call(http.MethodGet, "/hub_info", "").body, fmt.Sprintf(form, "0.5", "https://cdn.example/"))
	kit.Equal(t, u.put("f", "").fields.PublicURL, "https://cdn.example/"+u.address+"/f")
}

func TestPreflight(t *testing.T) {
	u := newUser(t, hub.Options{})
	header := u.call(http.MethodOptions, "/store/"+u.address+"/f", "").is(204).header
	kit.Equal(t, header.Get("Access-Control-Allow-Methods"), "DELETE,POST,GET,OPTIONS,HEAD")
	kit.Equal(t, header.Get("Access-Control-Allow-Headers"),
		"Authorization,Content-Type,If-Match,If-None-Match,Range,If-Range,If-Modified-Since,If-Unmodified-Since,Content-Encoding,Cache-Control,Last-Event-ID,Stowhub-Modified,X-Hiro-Product")
	kit.Equal(t, header.Get("Access-Control-Max-Age"), "86400")
}

func TestUnknownRoutes(t *testing.T) {
	u := newUser(t, hub.Options{})
	u.call(http.MethodGet, "/", "").is(200)
	u.call(http.MethodGet, "/nothing", "").fails(404, "DoesNotExist", "/hub_info")
	wrong := u.call(http.MethodPut, "/store/"+u.address+"/f", "x").fails(405, "MethodNotAllowedError", "POST")
	kit.Equal(t, wrong.header.Get("Allow"), "OPTIONS, POST")
}

func TestEveryChangeAndListingNeedsTheBucketsToken(t *testing.T) {
	owner := newUser(t, hub.Options{})
	owner.put("f", "mine").is(202)
	stranger, nobody := owner, owner
	var err error
	stranger.key, err = auth.GenerateKey()
	kit.Check(t, err)
	nobody.token = ""
	for _, u := range []user{stranger.signed(auth.TokenOptions{}), nobody} {
		for _, r := range []reply{u.put("f", "x"), u.remove("f"), u.post("list-files", ""), u.post("revoke-all", `{"oldestValidTimestamp":1}`)} {
			r.fails(401, "ValidationError", "")
		}
	}
	kit.Equal(t, nobody.get("f").is(200).body, "mine")
}

func TestAnOutageIs503(t *testing.T) {
	u := newUser(t, hub.Options{})
	kit.Check(t, u.store.Close())
	for _, r := range []reply{u.put("f", "x"), u.get("f"), u.remove("f"), u.post("list-files", ""), u.post("revoke-all", `{"oldestValidTimestamp":1}`)} {
		kit.Equal(t, r.fails(503, "ServiceUnavailableError", "storage").header.Get("Retry-After"), "1")
	}
}

func TestARevocationStopsAnUploadInFlight(t *testing.T) {
	u := newUser(t, hub.Options{})
	upload := u.signed(auth.TokenOptions{}).holdPath("f", 1)
	u.post("revoke-all", `{"oldestValidTimestamp":1}`).is(202)
	upload.send("x")
	upload.reply().fails(401, "AuthTokenTimestampValidationError", "revoked")
	u.get("f").is(404)
}

func TestRevokeAll(t *testing.T) {
	u := newUser(t, hub.Options{})
	cutoff := time.Now().Add(-time.Minute)
	revoke := func(value string) reply { return u.post("revoke-all", `{"oldestValidTimestamp":`+value+`}`) }
	for _, form := range []string{`%d`, `"%d"`, `%d.5`} {
		kit.Equal(t, revoke(fmt.Sprintf(form, cutoff.Unix())).is(202).body, `{"status":"success"}`)
	}
	for _, value := range []string{`null`, `"soon"`, `"NaN"`, `-1`, `true`, `[1]`, `""`, `1e300`, fmt.Sprint(time.Now().UnixMilli())} {
		revoke(value).fails(400, "InvalidInputError", "")
	}
	u.post("revoke-all", "").fails(400, "InvalidInputError", "oldestValidTimestamp")
	revoke(strings.Repeat(" ", 4096)+"1").fails(413, "PayloadTooLargeError", "4096")

	u.signed(auth.TokenOptions{IssuedAt: cutoff.Add(-time.Second)}).put("f", "x").fails(401, "AuthTokenTimestampValidationError", "")
	u.signed(auth.TokenOptions{}).put("f", "x").fails(401, "AuthTokenTimestampValidationError", "iat")
	u.signed(auth.TokenOptions{IssuedAt: cutoff}).put("f", "x").is(202)

	kit.Equal(t, u.post("list-files", "").body, `{"entries":["f"],"page":null}`)
	u.call(http.MethodGet, "/read/"+u.address+"-auth/authTimestamp", "").is(404)
	u.call(http.MethodPost, "/store/"+u.address+"-auth/authTimestamp", "0").is(401)
}
