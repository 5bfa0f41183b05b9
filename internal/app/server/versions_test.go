package server

import (
	"fmt"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/store/transfer"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

const (
	keepingADay = "versions.keepDays = 1\n"
	enabled     = "<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>"
)

func now() string { return time.Now().UTC().Format(time.RFC3339Nano) }

func (r *running) versionsOf(name string) []versions.Listed {
	r.Helper()
	return decode[versions.Page](r, r.want(200, r.route("GET /versions", "?name="+url.QueryEscape(name)), r.token(r.key), "").body).Versions
}

// history gives a name's contents from the latest back, with a dash for a delete.
func (r *running) history(name string) string {
	r.Helper()
	var contents []string
	for _, v := range r.versionsOf(name) {
		if contents = append(contents, "-"); !v.Deleted {
			contents[len(contents)-1] = r.want(200, r.route("GET /read-version", name+"?id="+v.ID), r.token(r.key), "").body
		}
	}
	return strings.Join(contents, " ")
}

func (r *running) rollBack(request string) (changes string, step versions.Step) {
	r.Helper()
	step = decode[versions.Step](r, r.want(200, r.route("POST /rollback", ""), r.token(r.key), request).body)
	for _, c := range step.Changes {
		changes += fmt.Sprintf("%s %s%s;", c.Action, c.Name, c.Error)
	}
	return changes, step
}

// holds compares the bucket's files, given as "name=content" in order.
func (r *running) holds(want string) {
	r.Helper()
	var got []string
	for _, name := range decode[struct{ Entries []string }](r, r.want(202, r.route("POST /list-files", ""), r.token(r.key), "").body).Entries {
		got = append(got, name+"="+r.want(200, r.route("GET /read", name), r.token(r.key), "").body)
	}
	kit.Equal(r, strings.Join(got, " "), want)
}

func TestARollbackUndoesEveryFrontAndCanBeUndone(t *testing.T) {
	r := start(t, withS3+keepingADay+"defaultQuota.files = 5")
	owner, s3, bucket := r.token(r.key), r.addressKey(r.token(r.key)), "/"+r.key.Address()
	for _, name := range []string{"a", "b", "c", "same", "spared/gone"} {
		r.write(202, name, name)
	}
	before := now()
	r.write(202, "a", "gaia")
	s3.OK("PUT "+bucket+"/a", "s3")
	s3.OK("DELETE "+bucket+"/b", "")
	r.want(202, r.route("POST /move", "moved"), owner, `{"from": "c"}`)
	r.write(202, "same", "same")
	r.want(202, r.route("DELETE /delete", "spared/gone"), owner, "")
	r.write(202, "spared/new", "new")
	r.write(202, "filler", "x")
	const spoiled = "a=s3 filler=x moved=c same=same spared/new=new"
	kit.Equal(t, r.history("a")+", "+r.history("b")+", "+r.history("c"), "s3 gaia a, - b, - c")
	kit.Equal(t, r.want(200, r.route("GET /read-version", "c?at="+before), owner, "").body, "c")
	r.want(404, r.route("GET /read-version", "c?at="+now()), owner, "")
	kit.Equal(t, strings.Count(r.want(200, r.route("GET /versions", "?deleted=true"), owner, "").body, `"name"`), 3)

	const planned = "revert a;undelete b;undelete c;delete filler;delete moved;undelete spared/gone;delete spared/new;"
	changes, _ := r.rollBack(`{"to": "` + before + `", "dryRun": true}`)
	kit.Equal(t, changes, planned)
	r.holds(spoiled)
	changes, step := r.rollBack(`{"to": "` + before + `"}`)
	kit.Equal(t, changes, planned)
	r.holds("a=a b=b c=c same=same spared/gone=spared/gone")
	r.rollBack(`{"to": "` + step.StartedAt.Format(time.RFC3339Nano) + `"}`)
	r.holds(spoiled)
	changes, _ = r.rollBack(`{"to": "` + before + `", "spare": "spared/", "prefix": "s", "dryRun": true}`)
	kit.Equal(t, changes, "undelete spared/gone;")
	contains(t, r.want(200, r.route("GET /usage", ""), owner, "").body, `"files":5,`, `"versions":{"files":`)
	contains(t, r.want(400, r.route("POST /rollback", ""), owner, `{"to": "2001-01-01T00:00:00Z"}`).body, "earliest")
}

func TestARollbackLeavesWhatItKnowsNothingOf(t *testing.T) {
	r := start(t, "")
	r.write(202, "old", "1")
	r.write(202, "unkept", "1")
	time.Sleep(2 * time.Millisecond)
	before := now()
	time.Sleep(2 * time.Millisecond)
	r.write(202, "unkept", "2")
	contains(t, r.want(400, r.route("POST /rollback", ""), r.token(r.key), `{"to": "`+before+`"}`).body, "versions.keepDays")
	r.asAdmin(200, "PUT /v1/admin/buckets/"+r.key.Address()+"/retention", `{"keepDays": 1}`)
	r.write(202, "old", "2")
	r.write(202, "unkept", "3")
	r.want(202, r.route("POST /store", "fixed?permanent=true"), r.token(r.key), "x")
	changes, _ := r.rollBack(`{"to": "` + before + `"}`)
	kit.Equal(t, changes, "delete fixedthe file is permanent;revert old;unknown unkept;")
	r.holds("fixed=x old=1 unkept=3")
}

func TestARollbackDeletesNoFileWhosePastIsGone(t *testing.T) {
	for name, forget := range map[string]func(*running){
		"purged": func(r *running) {
			r.asAdmin(200, "DELETE /v1/admin/buckets/"+r.key.Address()+"/versions?confirm="+r.key.Address(), "")
		},
		"expired": func(r *running) { kit.Must(r.versions.Expire(t.Context(), time.Now().Add(48*time.Hour))) },
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, "versions.keepDays = 1")
			r.write(202, "old", "1")
			before := now()
			r.write(202, "old", "2")
			forget(r)
			r.write(202, "new", "1")
			changes, _ := r.rollBack(`{"to": "` + before + `"}`)
			kit.Equal(t, changes, "delete new;unknown old;")
			r.holds("old=2")
		})
	}
}

func TestWhoReachesOldVersions(t *testing.T) {
	r := start(t, withS3+keepingADay)
	owner := r.token(r.key)
	for _, content := range []string{"old", "new"} {
		r.write(202, "in/f", content)
		r.write(202, "out/f", content)
	}
	in, out, to := r.versionsOf("in/f")[1].ID, r.versionsOf("out/f")[1].ID, now()
	data := func(rights string) string { return r.access(owner, `{"prefix": "in/", "allow": [`+rights+`]}`) }
	operations := [][2]string{
		{r.route("GET /read-version", "in/f?id="+in)}, {r.route("GET /read-version", "out/f?id="+out)},
		{r.route("GET /versions", "?name=in/f")}, {r.route("GET /versions", "?name=out/f")}, {r.route("GET /versions", "?deleted=true")},
		{r.route("POST /rollback", ""), `{"to": "` + to + `", "prefix": "in/"}`}, {r.route("POST /rollback", ""), `{"to": "` + to + `"}`},
	}
	const nothing = "401 401  401 401 401  401 401"
	for _, row := range []struct{ name, bearer, want string }{
		//               read     list         rollback
		//               in  out  in  out del  in  all
		{"owner", owner, "200 200  200 200 200  200 200"},
		{"data: all", data(`"read", "write", "delete", "list"`), "200 401  200 401 200  200 401"},
		{"data: read", data(`"read"`), "200 401  200 401 401  401 401"},
		{"data: all but read", data(`"write", "delete", "list"`), nothing},
		{"scoped", r.token(r.key, auth.Scope{Kind: "putFilePrefix"}, auth.Scope{Kind: "deleteFilePrefix"}), nothing},
		{"share link", r.share("in/f"), nothing},
		{"reservation", r.reserve(r.key, `"megabytes": 1`), nothing},
		{"another's key", r.token(newKey(t)), nothing},
		{"nothing", "", nothing},
	} {
		for i, want := range strings.Fields(row.want) {
			method, target, _ := strings.Cut(operations[i][0], " ")
			if got := r.send(method, target, row.bearer, operations[i][1]); fmt.Sprint(got.status) != want {
				t.Errorf("%s: %s %s gives %d %s, want %s", row.name, operations[i][0], operations[i][1], got.status, got.body, want)
			}
		}
	}
	r.want(404, "GET "+r.url+"/read/old_"+r.key.Address()+"/in/f", owner, "")

	// Not even the owner's key removes one.
	s3, ann := r.addressKey(owner), r.s3User("ann")
	for _, version := range r.versionsOf("in/f") {
		s3.Refused("AccessDenied", "DELETE /"+r.key.Address()+"/in/f?versionId="+version.ID, "")
	}
	ann.OK("PUT /own", "", "X-Amz-Acl", "public-read")
	old := ann.OK("PUT /own/f", "old", "X-Amz-Acl", "public-read").Header.Get("X-Amz-Version-Id")
	ann.OK("DELETE /own/f", "")
	ann.OK("GET /own/f?versionId="+old, "")
	r.s3User("").Refused("AccessDenied", "GET /own/f?versionId="+old, "")
	ann.Refused("AccessDenied", "PUT /own?versioning", strings.Replace(enabled, "Enabled", "Suspended", 1))
	ann.Refused("BucketNotEmpty", "DELETE /own", "")

	bucket := "/v1/admin/buckets/" + r.key.Address()
	r.asAdmin(400, "DELETE "+bucket+"/versions", "")
	r.asAdmin(200, "DELETE "+bucket+"/versions?prefix=in&confirm="+r.key.Address(), "")
	kit.Equal(t, r.history("in/f")+", "+r.history("out/f"), "new, new old")
	r.asAdmin(200, "DELETE "+bucket+"/file?name=out/f", "")
	kit.Equal(t, r.history("out/f"), "")
}

func TestVersionsExpireAtTheirTimeEvenIfTheSettingIsGone(t *testing.T) {
	dir := t.TempDir()
	r := kit.Must(tryStart(t, dir, "versions.keepDays = 10"))
	key := r.key
	r.write(202, "f", "old")
	r.write(202, "f", "new")
	r.write(202, "gone", kit.NoiseString(100_000, 1))
	r.want(202, r.route("DELETE /delete", "gone"), r.token(key), "")
	r.shutDown()
	r = kit.Must(tryStart(t, dir, ""))
	r.key = key
	kit.Must(r.versions.Expire(t.Context(), time.Now().Add(9*24*time.Hour)))
	kit.Equal(t, r.history("f"), "new old")
	kit.Must(r.versions.Expire(t.Context(), time.Now().Add(10*24*time.Hour)))
	kit.Equal(t, r.history("f")+r.history("gone"), "new")
	kit.Equal(t, *kit.Must(r.meter.Overview(t.Context())).StoredBytes < 1000, true)

	r.asAdmin(200, "PUT /v1/admin/buckets/"+key.Address()+"/retention", `{"keepDays": 0.000001}`)
	r.write(202, "f", "newer")
	kit.Until(func() bool { return len(r.versionsOf("f")) == 1 })
}

func TestHowVersionsCountAgainstAQuota(t *testing.T) {
	block := strings.Repeat("x", 6000)
	r := start(t, keepingADay+"defaultQuota.megabytes = 0.01")
	// Four times the quota holds six such versions, and a seventh fills it.
	for range 8 {
		r.write(202, "f", block)
	}
	contains(t, r.write(413, "f", block).body, "versions.maxMegabytes")
	kit.Equal(t, len(r.versionsOf("f")), 8)

	ann := start(t, withS3+"defaultQuota.megabytes = 0.01").s3User("ann")
	ann.OK("PUT /own", "")
	ann.OK("PUT /own?versioning", enabled)
	id := ann.OK("PUT /own/f", block).Header.Get("X-Amz-Version-Id")
	ann.Refused("QuotaExceeded", "PUT /own/f", block)
	ann.OK("DELETE /own/f", "")
	ann.Refused("QuotaExceeded", "PUT /own/f", block)
	ann.OK("DELETE /own/f?versionId="+id, "")
	ann.OK("PUT /own/f", block)
}

func TestAMirrorOnDiskAndAMigrationKeepVersions(t *testing.T) {
	mirrored, migrated := t.TempDir(), t.TempDir()
	r := start(t, keepingADay+mirroredTo(filepath.Join(mirrored, "data")))
	for _, content := range []string{"1", "2", "2"} {
		r.write(202, "f", content)
		r.awaitMirror(caughtUp)
	}
	r.write(202, "gone", "x")
	r.want(202, r.route("DELETE /delete", "gone"), r.token(r.key), "")
	r.awaitMirror(caughtUp)
	want := fmt.Sprint(r.versionsOf("f"), r.versionsOf("gone"))

	target := kit.Must(disk.Open(filepath.Join(migrated, "data"), disk.Options{}))
	migration := transfer.Migration{From: transfer.Store{DriverModel: r.backend}, To: target, Parallel: 2, Report: func(_ transfer.Listed, err error) { kit.Check(t, err) }}
	kit.Equal(t, kit.Must(migration.Run(t.Context())).Copied, 5)
	kit.Equal(t, kit.Must(migration.Run(t.Context())).Unchanged, 5)
	kit.Check(t, target.Close())
	migration.To = start(t, onS3(testservers.S3(t))).backend
	kit.Equal(t, kit.Must(migration.Run(t.Context())), transfer.Totals{Copied: 1, CopiedBytes: 1, VersionsLeft: 4})
	r.shutDown()
	for _, dir := range []string{mirrored, migrated} {
		copied := kit.Must(tryStart(t, dir, keepingADay))
		copied.key = r.key
		kit.Equal(t, fmt.Sprint(copied.versionsOf("f"), copied.versionsOf("gone")), want)
		kit.Equal(t, copied.history("f"), "2 2 1")
	}
}

func TestAnotherDriverSaysWhoKeepsItsVersions(t *testing.T) {
	r := start(t, onS3(testservers.S3(t)))
	for _, request := range []string{r.route("GET /versions", "?name=f"), r.route("GET /read-version", "f?id=null"), r.route("POST /rollback", "")} {
		contains(t, r.want(400, request, r.token(r.key), "").body, "provider's own versioning")
	}
	contains(t, r.asAdmin(400, "PUT /v1/admin/buckets/"+r.key.Address()+"/retention", `{"keepDays": 1}`), "provider's own versioning")
}
