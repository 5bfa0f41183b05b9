package server

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

func onS3(url string) string {
	return fmt.Sprintf("driver = 'minio'\nawsCredentials = {endpoint = %q, accessKeyId = %q, secretAccessKey = %q}\n", url, testservers.AccessKey, testservers.SecretKey)
}

// onEachStore runs test with the settings of a data folder, and of an object store.
func onEachStore(t *testing.T, test func(t *testing.T, settings string)) {
	t.Run("disk", func(t *testing.T) { test(t, "") })
	t.Run("s3", func(t *testing.T) { test(t, onS3(testservers.S3(t))) })
}

func decode[T any](t testing.TB, text string) (value T) {
	t.Helper()
	kit.Check(t, json.Unmarshal([]byte(text), &value))
	return value
}

func tokenIn(t testing.TB, text string) string {
	t.Helper()
	issued := decode[struct{ Token, URL string }](t, text)
	link, err := url.Parse(issued.URL)
	kit.Check(t, err)
	return cmp.Or(issued.Token, link.Query().Get("share"))
}

const past, future = `"2001-01-01T00:00:00Z"`, `"2201-01-01T00:00:00Z"`

func (r *running) reserve(key *auth.PrivateKey, terms string) string {
	r.Helper()
	return tokenIn(r, r.asAdmin(201, "POST /v1/admin/reservations", `{"address": "`+key.Address()+`", "expiresAt": `+future+`, `+terms+`}`))
}

func (r *running) access(by, request string) string {
	r.Helper()
	return tokenIn(r, r.want(200, r.route("POST /access-tokens", ""), by, request).body)
}

// tokenUntil is the key holder's, with an association token if there is a sponsor.
func (r *running) tokenUntil(expires time.Time, sponsor *auth.PrivateKey, sponsoredUntil time.Time) string {
	opts := auth.TokenOptions{Challenge: r.authorizer.Challenge(), IssuedAt: time.Now(), ExpiresAt: expires}
	var err error
	if sponsor != nil {
		opts.AssociationToken, err = sponsor.SignAssociation(r.key.PublicKey(), sponsoredUntil)
	}
	token, signErr := r.key.SignToken(opts)
	kit.Check(r, errors.Join(err, signErr))
	return token
}

func (r *running) share(name string) string {
	r.Helper()
	return tokenIn(r, r.want(200, r.route("POST /share", name), r.token(r.key), "").body)
}

func (r *running) makePrivate(prefix string) {
	r.Helper()
	r.want(200, r.route("POST /private", ""), r.token(r.key), `{"private": true, "prefix": "`+prefix+`"}`)
}

func TestEveryCredentialAgainstEveryOperation(t *testing.T) {
	onEachStore(t, func(t *testing.T, settings string) {
		r := start(t, settings+"permanentFiles = true")
		owner, stranger := r.token(r.key), newKey(t)
		restore := func() {
			for _, name := range []string{"public", "in/f", "in/gone", "out/f", "out/gone"} {
				r.write(202, name, "x")
			}
		}
		restore()
		r.want(202, r.route("POST /store", "in/permanent?permanent=true"), owner, "x")
		r.makePrivate("in/")
		r.makePrivate("out/")
		reservation := r.reserve(r.key, `"megabytes": 1`)
		data := func(rights string) string { return r.access(reservation, `{"prefix": "in/", "allow": [`+rights+`]}`) }
		scoped := func(kind string) string { return r.token(r.key, auth.Scope{Kind: kind, Domain: "in/"}) }
		foreign := tokenIn(t, r.want(200, "POST "+r.url+"/access-tokens/"+stranger.Address(), r.token(stranger), `{"allow": ["read", "write", "delete", "list"]}`).body)
		everything, link := r.access(owner, `{"allow": ["read", "write", "delete", "list"]}`), r.share("in/f")
		expired, err := r.key.SignToken(auth.TokenOptions{Challenge: r.authorizer.Challenge(), ExpiresAt: time.Unix(1, 0)})
		kit.Check(t, err)

		// Each pair is a token whose source has ended since, and a data access token that it asked a day for.
		const forADay = `{"allow": ["read", "write", "delete", "list"], "expiresInSeconds": 86400}`
		soon, later, host, revoker := time.Now().Add(3*time.Second), time.Now().Add(time.Hour), newKey(t), newKey(t)
		brief, guest, dropped := r.tokenUntil(soon, nil, later), r.tokenUntil(later, host, soon), r.tokenUntil(later, revoker, later)
		ofBrief, ofGuest, ofDropped := r.access(brief, forADay), r.access(guest, forADay), r.access(dropped, forADay)
		linkOfGuest := tokenIn(t, r.want(200, r.route("POST /share", "in/f"), guest, `{"expiresInSeconds": 86400}`).body)
		r.want(202, "POST "+r.url+"/revoke-all/"+revoker.Address(), r.token(revoker), fmt.Sprintf(`{"oldestValidTimestamp": %d}`, soon.Unix()))
		ofLiveGuest := r.access(r.tokenUntil(later, host, later), forADay)
		time.Sleep(time.Until(soon))

		// The columns below, in order.
		operations := [][2]string{
			{r.route("GET /read", "public")}, {r.route("GET /read", "in/f")}, {r.route("GET /read", "out/f")},
			{r.route("POST /store", "in/f")}, {r.route("POST /store", "out/f")}, {r.route("POST /store", "in/permanent")},
			{r.route("DELETE /delete", "in/gone")}, {r.route("DELETE /delete", "out/gone")}, {r.route("DELETE /delete", "in/permanent")},
			{r.route("POST /list-files", "")}, {r.route("POST /list-files", ""), `{"prefix": "out/"}`},
			{r.route("GET /usage", "")}, {r.route("POST /access-tokens", ""), `{"allow": ["list"]}`}, {r.route("POST /share", "in/f")},
			{r.route("GET /private", "")}, {r.route("POST /private", ""), `{"prefix": "in/", "private": true}`},
			{r.route("POST /revoke-all", ""), `{"oldestValidTimestamp": 0}`}, {"GET " + r.adminURL() + "/v1/admin/reservations"},
		}
		const nothing = "200 404 404  401 401 401  401 401 401  401 401  401 401 401  401 401  401 403"
		for _, row := range []struct{ name, bearer, inURL, want string }{
			//                                    read         write        delete       list     use tok shr  private  rev admin
			//                                    pub in  out  in  out per  in  out per  all out               get set
			{"owner", owner, "" /*           */, "200 200 200  202 202 403  202 202 403  202 202  200 200 200  200 200  202 403"},
			{"write scope", scoped("putFilePrefix"), "",
				/*                           */ "200 404 404  202 401 403  401 401 401  202 202  401 401 401  401 401  202 403"},
			{"delete scope", scoped("deleteFilePrefix"), "",
				/*                           */ "200 404 404  401 401 401  202 401 403  202 202  401 401 401  401 401  202 403"},
			{"archival scope", scoped("putFileArchivalPrefix"), "",
				/*                           */ "200 404 404  202 401 403  202 401 403  202 202  401 401 401  401 401  202 403"},
			{"reservation", reservation, "", "200 404 404  401 401 401  401 401 401  401 401  200 200 200  200 200  401 403"},
			{"data: all", everything, "", "200 200 200  202 202 403  202 202 403  202 202  401 401 401  401 401  401 403"},
			{"data: read", data(`"read"`), "", "200 200 404  401 401 401  401 401 401  401 401  401 401 401  401 401  401 403"},
			{"data: write", data(`"write"`), "", "200 404 404  202 401 403  401 401 401  401 401  401 401 401  401 401  401 403"},
			{"data: delete", data(`"delete"`), "", "200 404 404  401 401 401  202 401 403  401 401  401 401 401  401 401  401 403"},
			{"data: list", data(`"list"`), "", "200 404 404  401 401 401  401 401 401  202 401  401 401 401  401 401  401 403"},
			{"share link", "", link, "200 200 404  401 401 401  401 401 401  401 401  401 401 401  401 401  401 403"},
			{"admin key", adminKey, "", "200 404 404  401 401 401  401 401 401  401 401  401 401 401  401 401  401 200"},
			{"nothing", "", "", nothing},
			{"share link as a bearer", link, "", nothing},
			{"owner in the URL", "", owner, nothing},
			{"data in the URL", "", everything, nothing},
			{"expired owner", expired, "", nothing},
			{"owner, expired since", brief, "", nothing},
			{"data of that owner", ofBrief, "", nothing},
			{"guest, expired since", guest, "", nothing},
			{"data of that guest", ofGuest, "", nothing},
			{"link of that guest", "", linkOfGuest, nothing},
			{"guest of one who has revoked", dropped, "", nothing},
			{"data of that guest too", ofDropped, "", nothing},
			{"data of a guest", ofLiveGuest, "", "200 200 200  202 202 403  202 202 403  202 202  401 401 401  401 401  401 403"},
			{"altered data", everything[:len(everything)-5] + "AAAAA", "", nothing},
			{"another's key", r.token(stranger), "", nothing},
			{"another's data", foreign, "", nothing},
			{"another's reservation", r.reserve(stranger, `"megabytes": 1`), "", nothing},
		} {
			for i, want := range strings.Fields(row.want) {
				method, target, _ := strings.Cut(operations[i][0], " ")
				if got := r.send(method, target+"?share="+row.inURL, row.bearer, operations[i][1]); fmt.Sprint(got.status) != want {
					t.Errorf("%s: %s %s gives %d %s, want %s", row.name, operations[i][0], operations[i][1], got.status, got.body, want)
				}
			}
			restore()
		}
		if listed := r.want(202, r.route("POST /list-files", ""), data(`"list"`), "").body; strings.Contains(listed, "out/") || !strings.Contains(listed, `"in/f"`) {
			t.Errorf("a token for in/ lists %s", listed)
		}
	})
}

func TestWhatEndsIssuedTokens(t *testing.T) {
	for name, end := range map[string]func(r *running, reservation string){
		"revoke-all": func(r *running, _ string) {
			r.want(202, r.route("POST /revoke-all", ""), r.token(r.key), `{"oldestValidTimestamp": 5}`)
		},
		"its end":     func(r *running, reservation string) { r.asAdmin(200, "DELETE "+reservation, "") },
		"its expiry":  func(r *running, reservation string) { r.asAdmin(200, "PATCH "+reservation, `{"expiresAt": `+past+`}`) },
		"a new token": func(r *running, reservation string) { r.asAdmin(200, "POST "+reservation+"/token", "") },
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, "")
			r.write(202, "f", "x")
			r.makePrivate("")
			reservation := r.reserve(r.key, `"megabytes": 1`)
			data, link := r.access(reservation, `{"allow": ["read", "list"]}`), r.route("GET /read", "f?share="+r.share("f"))
			r.want(200, link, "", "")
			r.want(202, r.route("POST /list-files", ""), data, "")
			end(r, "/v1/admin/reservations/"+r.key.Address())
			r.want(404, link, "", "")
			r.want(404, r.route("GET /read", "f"), data, "")
			r.want(401, r.route("POST /list-files", ""), data, "")
			r.want(200, r.route("GET /read", "f"), r.token(r.key), "")
			r.want(map[bool]int{true: 200, false: 401}[name == "revoke-all" || name == "its expiry"], r.route("GET /usage", ""), reservation, "")
		})
	}
}

func TestIssuingRefusesWhatItCannotMean(t *testing.T) {
	r := start(t, "")
	for request, want := range map[string]string{
		`{}`:                                   "allow must list",
		`{"allow": ["admin"]}`:                 "allow must list",
		`{"allow": ["read"], "prefx": "in/"}`:  `unknown field \"prefx\"`,
		`{"allow": ["read"], "prefix": "../"}`: "no name starts with that prefix",
		`{"allow": ["read"], "expiresInSeconds": 86401}`:  "from 1 to 86400 seconds",
		`{"allow": ["read"], "expiresInSeconds": -1e300}`: "from 1 to 86400 seconds",
	} {
		contains(t, r.want(400, r.route("POST /access-tokens", ""), r.token(r.key), request).body, want)
	}
	r.want(404, r.route("POST /share", "missing"), r.token(r.key), "")
	brief := r.access(r.token(r.key), `{"allow": ["list"], "expiresInSeconds": 1}`)
	kit.Until(func() bool {
		return strings.Contains(r.send("POST", r.url+"/list-files/"+r.key.Address(), brief, "").body, "has expired")
	})
}

func TestTheAdminKeyCanBeReplaced(t *testing.T) {
	r := start(t, "")
	next := decode[struct{ Key string }](t, r.asAdmin(200, "POST /v1/admin/key", "")).Key
	r.asAdmin(403, "GET /metrics", "")
	r.want(200, "POST "+r.adminURL()+"/v1/admin/reload", next, "")
	r.want(200, "GET "+r.adminURL()+"/metrics", next, "")
}
