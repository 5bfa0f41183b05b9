package server

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

func from(name string) string { return fmt.Sprintf(`{"from": %q}`, name) }

// relocate has the owner copy or move a file.
func (r *running) relocate(status int, verb, source, target string, headers ...string) answer {
	r.Helper()
	return r.want(status, r.route("POST /"+verb, target), r.token(r.key), from(source), headers...)
}

func (r *running) reads(name, content string) answer {
	r.Helper()
	got := r.want(200, r.route("GET /read", name), r.token(r.key), "")
	kit.Equal(r, got.body, content)
	return got
}

func (r *running) lacks(name string) {
	r.Helper()
	r.want(404, r.route("GET /read", name), r.token(r.key), "")
}

func TestEveryCredentialAgainstCopyMoveAndTime(t *testing.T) {
	onEachStore(t, func(t *testing.T, settings string) {
		r := start(t, settings+"permanentFiles = true")
		owner, stranger := r.token(r.key), newKey(t)
		r.want(202, r.route("POST /store", "in/permanent?permanent=true"), owner, "x")
		r.makePrivate("in/secret")
		r.makePrivate("out/")
		reservation := r.reserve(r.key, `"megabytes": 1`)
		data := func(rights string) string { return r.access(reservation, `{"prefix": "in/", "allow": [`+rights+`]}`) }
		scoped := func(kinds ...string) string {
			var scopes []auth.Scope
			for _, kind := range kinds {
				scopes = append(scopes, auth.Scope{Kind: kind, Domain: "in/"})
			}
			return r.token(r.key, scopes...)
		}
		// The columns below, in order: a verb, a target and a source.
		operations := [][3]string{
			{"copy", "in/new", "public"}, {"copy", "in/new", "in/secret"}, {"copy", "in/new", "out/f"}, {"copy", "new", "in/f"}, {"copy", "in/permanent", "in/f"},
			{"move", "in/new", "in/f"}, {"move", "in/new", "in/secret"}, {"move", "in/secret2", "in/secret"}, {"move", "in/new", "public"}, {"move", "new", "in/f"},
			{"move", "in/new", "in/permanent"}, {"move", "in/permanent", "in/f"},
			{"modified", "in/secret"}, {"modified", "public"}, {"modified", "in/permanent"},
		}
		sources := []string{"public", "in/f", "in/secret", "out/f"}
		for _, name := range sources {
			r.write(202, name, name)
		}
		const nothing = "401 401 401 401 401  401 401 401 401 401 401 401  401 401 401"
		for _, row := range []struct{ name, bearer, want string }{
			{"owner", owner, "202 202 202 202 403  202 202 202 202 202 403 403  202 202 403"},
			{"write scope", scoped("putFilePrefix"), "202 404 404 401 403  401 401 401 401 401 401 401  202 401 403"},
			{"write and delete scopes", scoped("putFilePrefix", "deleteFilePrefix"), "202 404 404 401 403  202 404 404 401 401 403 403  202 401 403"},
			{"archival scope", scoped("putFileArchivalPrefix"), "202 404 404 401 403  202 404 404 401 401 403 403  202 401 403"},
			{"data: write", data(`"write"`), "202 404 404 401 403  401 401 401 401 401 401 401  202 401 403"},
			{"data: read, write", data(`"read", "write"`), "202 202 404 401 403  401 401 401 401 401 401 401  202 401 403"},
			{"data: write, delete", data(`"write", "delete"`), "202 404 404 401 403  202 404 404 401 401 403 403  202 401 403"},
			{"data: read, write, delete", data(`"read", "write", "delete"`), "202 202 404 401 403  202 202 202 401 401 403 403  202 401 403"},
			{"data: read, delete, list", data(`"read", "delete", "list"`), nothing},
			{"delete scope", scoped("deleteFilePrefix"), nothing},
			{"reservation", reservation, nothing},
			{"share link", r.share("in/secret"), nothing},
			{"admin key", adminKey, nothing},
			{"another's key", r.token(stranger), nothing},
			{"nothing", "", nothing},
		} {
			for i, want := range strings.Fields(row.want) {
				verb, target, source := operations[i][0], operations[i][1], operations[i][2]
				got := r.send("POST", r.url+"/"+verb+"/"+r.key.Address()+"/"+target, row.bearer, from(source), "Stowhub-Modified", "5")
				if fmt.Sprint(got.status) != want {
					t.Errorf("%s: %q gives %d %s, want %s", row.name, operations[i], got.status, got.body, want)
				}
				if verb == "move" && got.status == 202 {
					r.lacks(source)
					r.reads(target, source)
					r.write(202, source, source)
				}
			}
		}
		for _, name := range sources {
			r.reads(name, name)
		}
		r.reads("in/permanent", "x")
	})
}

func TestACopyAndAMoveKeepWhatTheFileHas(t *testing.T) {
	onEachStore(t, func(t *testing.T, settings string) {
		r := start(t, settings)
		owner, content := r.token(r.key), kit.NoiseString(300_000, 1)
		r.want(202, r.route("POST /store", "a"), owner, content, "Content-Type", "x/y", "Content-Encoding", "br", "Stowhub-Metadata", "meta-k=v", "Stowhub-Modified", "1.50")
		has := func(name, contentType, modified string) {
			t.Helper()
			r.reads(name, content)
			header := r.want(200, r.route("HEAD /read", name), owner, "").header
			kit.Equal(t, header.Get("Content-Type")+" "+header.Get("Stowhub-Metadata"), contentType+" content-encoding=br&meta-k=v&meta-mtime="+modified)
		}
		r.relocate(202, "copy", "a", "b")
		r.relocate(202, "move", "/b", "c")
		has("c", "x/y", "1.5")
		r.want(202, r.route("POST /move", "d"), owner, `{"from": "c", "contentType": "x/z"}`, "Stowhub-Modified", "2")
		has("d", "x/z", "2")
		r.want(202, r.route("POST /modified", "d"), owner, "", "Stowhub-Modified", "10413792000")
		has("a", "x/y", "1.5")
		r.want(202, r.route("DELETE /delete", "a"), owner, "")
		has("d", "x/z", "10413792000")
		r.uses(1, 300_000)
	})
}

func TestCopiesAndMovesTakeConditionsAndRefuseBadInput(t *testing.T) {
	onEachStore(t, func(t *testing.T, settings string) {
		r := start(t, settings)
		owner := r.token(r.key)
		r.write(202, "a", "a")
		r.write(202, "b", "b")
		etagA, etagB := r.reads("a", "a").header.Get("ETag"), r.reads("b", "b").header.Get("ETag")
		for _, verb := range []string{"copy", "move"} {
			contains(t, r.relocate(412, verb, "a", "b", "If-None-Match", "*").body, "PreconditionFailedError", strings.Trim(etagB, `"`))
			r.relocate(412, verb, "a", "b", "If-Match", etagA)
			r.relocate(404, verb, "missing", "b")
			r.relocate(404, verb, "a/", "b")
			r.relocate(403, verb, "../a", "b")
			contains(t, r.relocate(400, verb, "a", "b", "Stowhub-Modified", "today").body, "decimal seconds")
			contains(t, r.want(412, r.route("POST /"+verb, "b"), owner, `{"from": "a", "fromETag": `+etagB+`}`).body, "SourceChangedError")
			for body, want := range map[string]string{
				`{}`: "from must name", from("//b"): "the same file", `{"from": "a", "etag": "x"}`: "unknown field", `{"from": "a", "contentType": "a\nb"}`: "contentType must be",
			} {
				contains(t, r.want(400, r.route("POST /"+verb, "b"), owner, body).body, want)
			}
		}
		r.want(400, r.route("POST /store", "b"), owner, "x", "Stowhub-Modified", "1e9")
		r.want(400, r.route("POST /modified", "b"), owner, "")
		r.want(404, r.route("POST /modified", "missing"), owner, "", "Stowhub-Modified", "1")
		r.want(412, r.route("POST /modified", "b"), owner, "", "Stowhub-Modified", "1", "If-Match", etagA)
		kit.Equal(t, r.reads("b", "b").header.Get("Stowhub-Modified"), "")
		r.want(202, r.route("POST /move", "b"), owner, `{"from": "a", "fromETag": `+etagA+`}`, "If-Match", etagB)
		r.reads("b", "a")
		r.lacks("a")
	})
}

func TestMovesNeedNoRoomAndKeepUsageExact(t *testing.T) {
	onEachStore(t, func(t *testing.T, settings string) {
		r := start(t, settings+kibibyte+"defaultQuota.files = 8")
		for i := range 8 {
			r.write(202, fmt.Sprint("a", i), fmt.Sprintf("%128d", i))
		}
		r.relocate(413, "copy", "a0", "b0")
		r.want(413, r.route("POST /move", "b0"), r.token(r.key, auth.Scope{Kind: "putFileArchivalPrefix"}), from("a0"))
		r.want(202, r.route("POST /modified", "a0"), r.token(r.key), "", "Stowhub-Modified", "1")
		var movers sync.WaitGroup
		for i := range 8 {
			movers.Go(func() { r.relocate(202, "move", fmt.Sprint("a", i), fmt.Sprint("b", i)) })
		}
		movers.Wait()
		r.relocate(202, "move", "b0", "b1")
		r.write(413, "c", strings.Repeat("x", 129))
		r.write(202, "c", strings.Repeat("x", 128))
		r.uses(8, 1024)

		r.reserve(r.key, `"megabytes": 1`)
		r.asAdmin(200, "PATCH /v1/admin/reservations/"+r.key.Address(), `{"expiresAt": `+past+`}`)
		for _, verb := range []string{"copy", "move", "modified"} {
			contains(t, r.relocate(403, verb, "b2", "c", "Stowhub-Modified", "1").body, "ReservationExpiredError")
		}
	})
}

func TestOppositeMovesNeverLoseTheFile(t *testing.T) {
	onEachStore(t, func(t *testing.T, settings string) {
		r := start(t, settings)
		owner := r.token(r.key)
		for range 10 {
			r.write(202, "a", "same")
			r.write(202, "b", "same")
			var movers sync.WaitGroup
			movers.Go(func() { r.send("POST", r.url+"/move/"+r.key.Address()+"/a", owner, from("b")) })
			movers.Go(func() { r.send("POST", r.url+"/move/"+r.key.Address()+"/b", owner, from("a")) })
			movers.Wait()
			contains(t, r.want(202, r.route("POST /list-files", ""), owner, "").body, `"entries":["`)
		}
	})
}

func TestAnArchivalMoveKeepsBothOldFiles(t *testing.T) {
	r := start(t, "")
	r.write(202, "a", "1")
	r.write(202, "b", "22")
	r.want(202, r.route("POST /move", "b"), r.token(r.key, auth.Scope{Kind: "putFileArchivalPrefix"}), from("a"))
	r.reads("b", "1")
	r.lacks("a")
	r.uses(3, 4)
}

func TestABlindWriterLearnsNoETagFromACopyOrATime(t *testing.T) {
	r := start(t, "")
	r.write(202, "in/secret", "secret")
	r.write(202, "guess", "secret")
	r.makePrivate("in/")
	stored, blind := strings.Trim(r.reads("in/secret", "secret").header.Get("ETag"), `"`), r.access(r.token(r.key), `{"allow": ["write"]}`)
	for _, got := range []answer{
		r.want(412, r.route("POST /copy", "in/secret"), blind, from("guess"), "If-None-Match", "*"),
		r.want(412, r.route("POST /copy", "in/secret"), blind, from("guess"), "If-Match", stored),
		r.want(412, r.route("POST /modified", "in/secret"), blind, "", "Stowhub-Modified", "1", "If-Match", stored),
		r.want(412, r.route("POST /modified", "in/secret"), blind, "", "Stowhub-Modified", "1", "If-None-Match", "*"),
		r.want(202, r.route("POST /modified", "in/secret"), blind, "", "Stowhub-Modified", "1"),
		r.want(404, r.route("POST /copy", "public"), blind, `{"from": "in/secret", "fromETag": "wrong"}`),
	} {
		if strings.Contains(got.body, stored) {
			t.Errorf("%s tells the ETag", got.body)
		}
	}
}

func TestAFolderMarkerMovesAsOne(t *testing.T) {
	r := start(t, "")
	r.write(202, "e", "a file")
	r.want(202, r.route("POST /store", "d/"), r.token(r.key), "", "Stowhub-Metadata", "meta-k=v")
	r.relocate(202, "move", "d/", "e/")
	contains(t, r.want(202, r.route("POST /list-files", ""), r.token(r.key), "").body, `["e","e/"]`)
	r.reads("e", "a file")
}

func TestCopiesAndMovesCountAgainstTheRateLimit(t *testing.T) {
	r := start(t, "rateLimit = {perAddress = 0.001}")
	r.write(202, "a", "x")
	for _, verb := range []string{"copy", "move", "modified"} {
		r.relocate(429, verb, "a", "b")
	}
}

func TestTheFeedAndAMirrorFollowMovesAndTimes(t *testing.T) {
	far := onS3(testservers.S3(t))
	r := start(t, "[[mirrors]]\nname = 'far'\n"+far)
	r.write(202, "a", "x")
	r.awaitMirror(caughtUp)
	feed := r.listen("", "")
	feed.hears("ready")
	r.relocate(202, "copy", "a", "b")
	r.relocate(202, "move", "a", "c")
	r.awaitMirror(caughtUp)
	r.want(202, r.route("POST /modified", "b"), r.token(r.key), "", "Stowhub-Modified", "7")
	feed.hears("write b", "write c", "delete a", "write b")
	r.awaitMirror(caughtUp)
	r.shutDown()
	standby := start(t, far)
	standby.key = r.key
	standby.lacks("a")
	standby.reads("c", "x")
	kit.Equal(t, standby.reads("b", "x").header.Get("Stowhub-Modified"), "7")
}

func TestAMoveOutlastsARestart(t *testing.T) {
	dir, content := t.TempDir(), kit.NoiseString(300_000, 2)
	r := kit.Must(tryStart(t, dir, ""))
	r.write(202, "large", content)
	r.write(202, "small", "x")
	r.write(202, "s", "replaced")
	r.relocate(202, "move", "large", "l")
	r.relocate(202, "move", "small", "s")
	r.shutDown()
	next := kit.Must(tryStart(t, dir, ""))
	next.key = r.key
	next.reads("l", content)
	next.reads("s", "x")
	kit.Equal(t, next.usage().Usage, drivers.Usage{Files: 2, Bytes: 300_001})
}

func TestACopyOrAMoveIsAWriteToMembership(t *testing.T) {
	r := start(t, "proofsConfig.proofsRequired = 1")
	r.write(202, "profile.json", "[]")
	r.relocate(402, "copy", "profile.json", "f")
	r.relocate(402, "move", "profile.json", "f")
}

func TestPastItsQuotaOnlyADataFolderMoves(t *testing.T) {
	onEachStore(t, func(t *testing.T, settings string) {
		r := start(t, settings)
		r.write(202, "a", strings.Repeat("x", 2000))
		r.reserve(r.key, `"megabytes": 0.001`)
		r.relocate(map[bool]int{true: 202, false: 413}[settings == ""], "move", "a", "b")
		r.uses(1, 2000)
	})
}
