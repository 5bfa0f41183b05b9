package server

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/usage"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

func (r *running) usage() usage.Report {
	r.Helper()
	return decode[usage.Report](r, r.asAdmin(200, "GET /v1/admin/buckets/"+r.key.Address()+"/usage", ""))
}

func (r *running) uses(files, bytes int64) {
	r.Helper()
	if got := r.usage().Usage; got != (drivers.Usage{Files: files, Bytes: bytes}) {
		r.Errorf("the bucket uses %+v, want %d files of %d bytes", got, files, bytes)
	}
}

// stream writes with no declared length.
func (r *running) stream(name, content string) int {
	request, err := http.NewRequest(http.MethodPost, r.url+"/store/"+r.key.Address()+"/"+name, io.MultiReader(strings.NewReader(content)))
	kit.Check(r, err)
	request.Header.Set("Authorization", "bearer "+r.token(r.key))
	response, err := r.client.Do(request)
	kit.Check(r, err)
	kit.Check(r, response.Body.Close())
	return response.StatusCode
}

const kibibyte = "defaultQuota.megabytes = 0.0009765625\n"

func TestQuotas(t *testing.T) {
	onEachStore(t, func(t *testing.T, settings string) {
		r := start(t, settings+kibibyte+"defaultQuota.files = 3")
		owner, archival := r.token(r.key), r.token(r.key, auth.Scope{Kind: "putFileArchival", Domain: "a"})
		r.write(202, "a", strings.Repeat("x", 1000))
		// Equal bytes are stored once, and count twice.
		contains(t, r.write(413, "b", strings.Repeat("x", 1000)).body, `"error":"QuotaExceededError"`, "needs 1000 more bytes, and the bucket uses 1000 of its quota of 1024",
			`"quota":{"files":3,"bytes":1024},"used":{"files":1,"bytes":1000},"needed":{"files":1,"bytes":1000}`)
		r.write(413, "b", strings.Repeat("x", 100_000))
		r.want(413, r.route("POST /store", "a"), archival, strings.Repeat("y", 25))
		r.write(202, "a", strings.Repeat("y", 1024))
		r.write(202, "b", "")
		r.write(202, "c", "")
		contains(t, r.write(413, "d", "").body, "has 3 files, and its quota is 3")
		r.uses(3, 1024)

		// Under a lowered quota the bucket can still be read, shrunk and emptied.
		r.asAdmin(200, "POST /v1/admin/config", `{"defaultQuota": {"megabytes": 0.00001}}`)
		r.asAdmin(200, "POST /v1/admin/reload", "")
		r.want(200, r.route("GET /read", "a"), "", "")
		r.write(202, "a", strings.Repeat("z", 500))
		r.want(202, r.route("DELETE /delete", "a"), archival, "")
		r.want(202, r.route("DELETE /delete", "b"), owner, "")
		r.uses(2, 500)
	})
}

func TestAQuotaIsExactUnderConcurrentWrites(t *testing.T) {
	onEachStore(t, func(t *testing.T, settings string) {
		r := start(t, settings+kibibyte)
		var accepted atomic.Int64
		var writers sync.WaitGroup
		for i := range 40 {
			writers.Go(func() {
				switch status := r.stream(fmt.Sprint(i), fmt.Sprintf("%100d", i)); status {
				case 202:
					accepted.Add(1)
				case 413:
				default:
					t.Errorf("a write gave %d", status)
				}
			})
		}
		writers.Wait()
		if accepted.Load() != 10 {
			t.Errorf("%d writes of 100 bytes fit in 1024", accepted.Load())
		}
		r.uses(10, 1000)
	})
}

func TestHubsOnOneBucketShareTheirCounts(t *testing.T) {
	store := onS3(testservers.S3(t)) + "revocationCacheSeconds = 0.05\n"
	unlimited := start(t, store)
	unlimited.write(202, "from before the quota", strings.Repeat("x", 500))
	first, second := start(t, store+kibibyte), start(t, store+kibibyte)
	first.key, second.key = unlimited.key, unlimited.key
	first.write(413, "a", strings.Repeat("x", 600))
	first.write(202, "a", strings.Repeat("x", 400))
	kit.Until(func() bool { return second.usage().Bytes == 900 })
	second.write(413, "b", strings.Repeat("x", 200))

	// A change that no hub saw shows only after a recount.
	kit.Check(t, first.backend.Delete(t.Context(), drivers.Path{Bucket: first.key.Address(), Name: "a"}))
	second.uses(2, 900)
	second.asAdmin(200, "POST /v1/admin/buckets/"+first.key.Address()+"/recount", "")
	kit.Until(func() bool { return first.usage().Bytes == 500 })

	// A token and a private mark from one hub hold on the other.
	first.makePrivate("")
	token := first.access(first.token(first.key), `{"allow": ["read"]}`)
	read := second.route("GET /read", "from%20before%20the%20quota")
	kit.Until(func() bool { return second.send("GET", strings.TrimPrefix(read, "GET "), "", "").status == 404 })
	second.want(200, read, token, "")
}

func TestUsageIsKeptAcrossRestarts(t *testing.T) {
	onEachStore(t, func(t *testing.T, settings string) {
		dir, key := t.TempDir(), newKey(t)
		for run := range int64(2) {
			r, err := tryStart(t, dir, settings)
			kit.Check(t, err)
			r.key = key
			r.write(202, fmt.Sprint(run), "12345")
			r.want(200, r.route("GET /read", "0"), "", "")
			r.want(404, r.route("GET /read", "missing"), "", "")
			r.uses(run+1, 5*(run+1))
			var requests, received int64
			for _, hour := range r.usage().Hours {
				requests, received = requests+hour.Requests, received+hour.ReceivedBytes
			}
			overview := decode[usage.Overview](t, r.asAdmin(200, "GET /v1/admin/usage", ""))
			if requests != 2*(run+1) || received != 5*(run+1) || overview.Buckets != 1 || overview.Files != run+1 || len(overview.Hours) == 0 {
				t.Errorf("run %d: %d requests brought %d bytes, and the overview is %+v", run, requests, received, overview)
			}
			r.shutDown()
		}
	})
}

func TestTheLifeOfAReservation(t *testing.T) {
	r := start(t, "whitelist = []\ndefaultQuota.files = 1")
	route, bucket := "/v1/admin/reservations/"+r.key.Address(), "/v1/admin/buckets/"+r.key.Address()
	r.write(401, "a", "x")
	token := r.reserve(r.key, `"megabytes": 0.0001`)
	r.write(202, "a", "x")
	early := r.access(token, `{"allow": ["write", "delete"]}`)
	r.want(401, r.route("POST /store", "b?permanent=true"), r.access(token, `{"allow": ["write"]}`), "x")
	r.want(401, r.route("POST /store", "b?permanent=true"), r.token(r.key, auth.Scope{Kind: "putFile", Domain: "b"}), "x")
	r.want(202, r.route("POST /store", "b?permanent=true"), early, "x")
	r.write(413, "c", strings.Repeat("x", 200))
	r.asAdmin(409, "POST /v1/admin/reservations", `{"address": "`+r.key.Address()+`", "megabytes": 1, "expiresAt": `+future+`}`)
	for _, bad := range []string{`{"megabytes": 0}`, `{"files": -1}`, `{"expiresAt": "tomorrow"}`, `{"size": 1}`} {
		r.asAdmin(400, "PATCH "+route, bad)
	}
	r.asAdmin(200, "PATCH "+route, `{"megabytes": 1}`)
	r.write(202, "c", strings.Repeat("x", 200))
	r.makePrivate("c")

	stored, err := r.backend.Read(t.Context(), drivers.Path{Bucket: drivers.StateBucket, Name: "accounts/" + r.key.Address()}, drivers.Range{})
	kit.Check(t, err)
	record, err := io.ReadAll(stored.Body)
	kit.Check(t, err)
	listed := r.asAdmin(200, "GET /v1/admin/reservations", "")
	if contains(t, listed, `"megabytes":1,"files":0,"expiresAt":`+future); strings.Contains(string(record)+listed+r.logged.String(), token[3:]) {
		t.Error("the token is kept")
	}

	r.asAdmin(200, "PATCH "+route, `{"expiresAt": `+past+`}`)
	contains(t, r.write(403, "d", "x").body, "ReservationExpiredError", "2001-01-01")
	r.want(403, r.route("DELETE /delete", "a"), r.token(r.key), "")
	r.want(403, r.route("DELETE /delete", "a"), r.token(r.key, auth.Scope{Kind: "putFileArchival", Domain: "a"}), "")
	r.want(403, r.route("POST /access-tokens", ""), token, `{"allow": ["write"]}`)
	r.want(200, r.route("GET /read", "c"), r.access(token, `{"allow": ["read"]}`), "")
	r.asAdmin(200, "PATCH "+route, `{"expiresAt": `+future+`}`)
	r.want(401, r.route("POST /store", "d"), early, "x")

	r.asAdmin(200, "DELETE "+route, "")
	r.asAdmin(404, "DELETE "+route, "")
	r.write(401, "d", "x")
	r.uses(3, 202)
	r.want(404, r.route("GET /read", "c"), "", "")
	r.asAdmin(200, "DELETE "+bucket+"/file?name=b", "")
	r.asAdmin(400, "DELETE "+bucket+"/files", "")
	contains(t, r.asAdmin(200, "DELETE "+bucket+"/files?confirm="+r.key.Address(), ""), `"purged":2`)
	r.uses(0, 0)
	r.asAdmin(400, "GET /v1/admin/buckets/stowhub-state/file?name=access-token-key", "")
}

func TestAPrivateFileSeemsMissing(t *testing.T) {
	r := start(t, "cacheControl = 'public, max-age=600'")
	r.write(202, "secret.txt", "one")
	r.want(202, r.route("POST /store", "secret.txt"), r.token(r.key, auth.Scope{Kind: "putFileArchival", Domain: "secret.txt"}), "two")
	history := decode[struct{ Entries []string }](t, r.want(202, r.route("POST /list-files", ""), r.token(r.key), "").body).Entries[0]
	etag := r.want(200, r.route("GET /read", "secret.txt"), "", "").header.Get("Etag")
	r.makePrivate("/secret")

	describe := func(a answer) string {
		a.header.Del("X-Request-Id")
		a.header.Del("Date")
		return fmt.Sprint(a)
	}
	for _, headers := range [][]string{nil, {"If-None-Match", etag}, {"If-Match", `"other"`}, {"Range", "bytes=99-"}} {
		for _, request := range []string{"GET /read", "HEAD /read"} {
			missing := describe(r.want(404, r.route(request, "missing"), "", "", headers...))
			for _, name := range []string{"secret.txt", "/secret.txt/", history} {
				if got := describe(r.want(404, r.route(request, name), "", "", headers...)); got != missing {
					t.Errorf("%s gives %s, and a missing file %s", name, got, missing)
				}
			}
		}
	}
	for status, headers := range map[int][]string{200: nil, 304: {"If-None-Match", etag}, 206: {"Range", "bytes=1-"}} {
		contains(t, r.want(status, r.route("GET /read", "secret.txt"), r.token(r.key), "", headers...).header.Get("Cache-Control"), "private, no-store")
	}
	contains(t, r.want(400, r.route("POST /private", ""), r.token(r.key), `{"prefix": "secret.txt", "private": false}`).body, "a shorter one keeps it private")
	contains(t, r.want(200, r.route("POST /private", ""), r.token(r.key), `{"prefix": "secret", "private": false}`).body, `{"prefixes":[]}`)
	contains(t, r.want(200, r.route("GET /read", "secret.txt"), "", "").header.Get("Cache-Control"), "max-age=600")
}

func TestNothingIsPrivateWhereReadsBypassTheHub(t *testing.T) {
	store := testservers.S3(t)
	public := testservers.NewProxy(t, store)
	public.Set(func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Header.Get("Authorization") != "" {
			pass.ServeHTTP(w, r)
		} else {
			w.Header().Set("Last-Modified", "Mon, 01 Jan 2001 00:00:00 GMT")
		}
	})
	statuses := map[string][2]int{
		"readURL = 'https://bucket.example.com/'":                      {400, 200},
		"readURL = 'https://cdn.example.com/read/'":                    {200, 200},
		strings.Replace(onS3(store), "{", "{acl = 'public-read', ", 1): {400, 200},
		onS3(public.URL): {400, 400},
	}
	for _, settings := range slices.Sorted(maps.Keys(statuses)) {
		r := start(t, settings)
		r.want(statuses[settings][0], r.route("POST /private", ""), r.token(r.key), `{"private": true}`)
		r.want(statuses[settings][1], r.route("POST /access-tokens", ""), r.token(r.key), `{"allow": ["write"]}`)
	}
	if _, err := tryStart(t, t.TempDir(), onS3(public.URL)+"lina = {port = 0, adminPassword = 'x'}"); err == nil || !strings.Contains(err.Error(), "anyone can read this bucket") {
		t.Errorf("LiNa logins on a public bucket gave %v", err)
	}
}

// These records are as version 1 wrote them, and must go on meaning the same.
func TestStoredRecordsOfVersion1(t *testing.T) {
	r := start(t, onS3(testservers.S3(t))+"whitelist = []")
	for name, record := range map[string]string{
		"accounts/": `{"version":1,"reservation":{"address":"ADDRESS","megabytes":1,"files":3,"expiresAt":"2201-01-01T00:00:00Z",` +
			`"tokenSha256":"6fcc60e2dfa46bc1aa43eb0e763d8af8c5062fddb8f0514bd2c7825dcb95084c","id":"A"},"private":["in/"]}`,
		"usage/":   `{"files":2,"bytes":70,"current":true,"countedAt":"2026-12-18T00:00:00Z"}`,
		"traffic/": `[{"start":"2200-01-01T00:00:00Z","requests":4,"receivedBytes":5,"sentBytes":6}]`,
	} {
		path := drivers.Path{Bucket: drivers.StateBucket, Name: name + r.key.Address()}
		_, err := r.backend.Write(t.Context(), path, strings.NewReader(strings.Replace(record, "ADDRESS", r.key.Address(), 1)), drivers.WriteOptions{})
		kit.Check(t, err)
	}
	contains(t, r.want(200, r.route("GET /usage", ""), "r1:TOKEN", "").body, `"files":2,"bytes":70,"quota":{"files":3,"bytes":1048576}`, `"requests":4,"receivedBytes":5,"sentBytes":6`)
	r.write(202, "in/f", "x")
	r.want(404, r.route("GET /read", "in/f"), "", "")
}

func TestPrivateMarksAreBounded(t *testing.T) {
	r := start(t, "")
	r.makePrivate(strings.Repeat("a", 900))
	r.makePrivate(strings.Repeat("b", 900))
	contains(t, r.want(400, r.route("POST /private", ""), r.token(r.key), `{"private": true, "prefix": "`+strings.Repeat("c", 900)+`"}`).body, "2048 bytes")
}

func TestProofsGuardWritesButNotReservations(t *testing.T) {
	r := start(t, "proofsConfig.proofsRequired = 1")
	contains(t, r.write(402, "f", "x").body, "NotEnoughProofError", "no profile.json")
	r.want(402, r.route("POST /store", "f"), r.access(r.token(r.key), `{"allow": ["write"]}`), "x")
	r.write(202, "profile.json", "[]")
	archival := r.token(r.key, auth.Scope{Kind: "putFileArchival", Domain: "profile.json"})
	r.want(402, r.route("POST /store", "profile.json"), archival, "[]")
	r.want(402, r.route("DELETE /delete", "profile.json"), archival, "")
	r.write(402, "profile.json?permanent=true", "[]")
	r.write(402, "profile.json", strings.Repeat(" ", 256<<10+1))
	r.want(202, r.route("POST /list-files", ""), r.token(r.key), "")
	r.reserve(r.key, `"megabytes": 1`)
	r.write(202, "f", "x")
}
