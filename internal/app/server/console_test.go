package server

import (
	"crypto/md5"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/health"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/store/transfer"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

const awkwardName = "<b>a+b & 100% #?é.txt"

// consoleBucket calls the admin routes of one bucket.
type consoleBucket struct {
	*running
	name string
}

type consoleFolder struct {
	Folders []struct {
		Name    string
		Private bool
	}
	Files []struct {
		Name, URL, ETag, ContentType string
		Private, Permanent           bool
	}
	After string
}

func (r *running) ownBucket() consoleBucket { return consoleBucket{r, r.key.Address()} }

func (r *running) makeS3Bucket(name, owner string) consoleBucket {
	return consoleBucket{r, decode[s3access.Bucket](r.T, r.asAdmin(200, "PUT /v1/admin/s3/buckets/"+name, `{"owner": "`+owner+`"}`)).Storage}
}

// call sends "METHOD /route?query".
func (b consoleBucket) call(status int, request, body string, headers ...string) string {
	b.Helper()
	return b.want(status, strings.Replace(request, " ", " "+b.adminURL()+"/v1/admin/buckets/"+b.name, 1), adminKey, body, headers...).body
}

func (b consoleBucket) upload(status int, name, content string, headers ...string) string {
	b.Helper()
	return b.call(status, "POST /upload?name="+url.QueryEscape(name), content, headers...)
}

func (b consoleBucket) folder(query string) consoleFolder {
	return decode[consoleFolder](b.T, b.call(200, "GET /folder?"+query, ""))
}

func (b consoleBucket) share(name string) string {
	return decode[struct{ URL string }](b.T, b.call(200, "POST /share?name="+url.QueryEscape(name), `{"seconds": 600}`)).URL
}

func (b consoleBucket) markPrivate(prefix string) {
	grant, err := b.authorizer.Authenticate(b.Context(), "bearer "+b.token(b.key), b.name)
	kit.Check(b, err)
	_, err = b.authorizer.SetPrivate(b.Context(), grant, prefix, true)
	kit.Check(b, err)
}

func TestTheConsolesRoutesNeedTheKeyAndReachNoRecord(t *testing.T) {
	r := start(t, "")
	inBucket := []string{"GET ", "PUT /label", "GET /folder", "POST /upload?name=f", "POST /delete?name=f", "POST /restore?name=f", "POST /share?name=f"}
	requests := []string{"GET /health", "GET /buckets", "GET /s3/users", "DELETE /s3/users/u", "PUT /s3/buckets/abc", "PATCH /s3/buckets/abc", "DELETE /s3/buckets/abc"}
	for _, request := range inBucket {
		requests = append(requests, strings.Replace(request, " ", " /buckets/"+r.key.Address(), 1))
		contains(t, consoleBucket{r, drivers.StateBucket}.call(400, request, "{}"), "a bucket is an address")
	}
	for _, request := range requests {
		for _, wrong := range []string{"", adminKey + "x", r.token(r.key)} {
			contains(t, r.want(403, strings.Replace(request, " ", " "+r.adminURL()+"/v1/admin", 1), wrong, "{}").body, "ForbiddenError")
		}
	}
}

func TestHealthNamesProblemsAndNoSecret(t *testing.T) {
	const s3Secret, newSecret = "a-secret-of-an-s3-user", "hushhushhushhushhush"
	r := start(t, "s3 = {port = 0, accessKeyId = 'app', secretAccessKey = '"+s3Secret+"'}\ndiskSettings.scrubMegabytesPerSecond = 0")
	read := func() (health.Report, string) {
		text := r.asAdmin(200, "GET /v1/admin/health", "")
		return decode[health.Report](t, text), text
	}
	report, text := read()
	if report.Fronts.Read != r.url+"/read/" || report.Fronts.S3 != "http://"+r.S3.Addr().String() || report.Folder.FreeBytes == 0 || len(report.Errors) != 0 {
		t.Errorf("a new hub reports %s", text)
	}
	contains(t, text, "The scrub is off")

	kit.Check(t, os.MkdirAll(filepath.Join(r.started.Disk.StorageRootDirectory, "lost", "index"), 0o700))
	r.log.Error("a store refused", "error", "key "+adminKey+" or "+s3Secret, "token", newSecret)
	for _, broken := range []string{"admin.apiKeys = [" + newSecret + "]", "s3.secretAccessKey = '" + newSecret} {
		kit.Check(t, os.WriteFile(r.file, []byte(broken), 0o600))
		r.asAdmin(400, "POST /v1/admin/reload", "")
	}
	_, text = read()
	contains(t, text, "set aside: 1", "a store refused", "the config was not reloaded", "logged errors")
	for _, secret := range []string{adminKey, s3Secret, newSecret} {
		if strings.Contains(text, secret) {
			t.Errorf("%s is in %s", secret, text)
		}
	}

	kit.Check(t, r.backend.Close())
	if report, text = read(); !report.Problems[0].Urgent || report.StoreError == "" {
		t.Errorf("a closed store reports %s", text)
	}
}

func TestBucketsOfAllFrontsAreListedWithLabelsThatTravel(t *testing.T) {
	r := start(t, "")
	own, empty := r.ownBucket(), r.makeS3Bucket("photos", "app")
	r.write(202, "f", "12345")
	for i := range 100 {
		consoleBucket{r, fmt.Sprint("lina_n", i)}.upload(201, "f", "x")
	}
	contains(t, own.call(200, "PUT /label", `{"label": " <i>Archive</i> "}`), `"front":"gaia"`, `"label":"\u003ci\u003eArchive\u003c/i\u003e"`)
	own.call(400, "PUT /label", `{"label": "a\nb"}`)
	own.call(400, "PUT /label", `{"label": "`+strings.Repeat("x", 81)+`"}`)
	contains(t, empty.call(200, "GET ", ""), `"front":"s3","name":"photos","owner":"app"`, `"keepsVersions":false`)

	contains(t, r.asAdmin(200, "GET /v1/admin/buckets", ""), `{"buckets":[{"bucket":"`+own.name, `"front":"lina","name":"n0"`, `"total":102,"page":"100"`)
	contains(t, r.asAdmin(200, "GET /v1/admin/buckets?page=100", ""), `"name":"n99"`, `"name":"photos"`, `"total":102}`)
	contains(t, r.asAdmin(200, "GET /v1/admin/buckets?search=aRCHIVE", ""), `"files":1,"bytes":5}],"total":1}`)
	contains(t, r.asAdmin(200, "GET /v1/admin/buckets?bucket=lina_n1&bucket="+empty.name, ""), `"total":2}`)
	r.asAdmin(400, "GET /v1/admin/buckets?page=-1", "")

	record := drivers.Path{Bucket: drivers.StateBucket, Name: "labels/" + own.name}
	_, err := r.store.Stat(t.Context(), record)
	kit.Check(t, err)
	_, err = transfer.NewCopier(r.store, r.store, transfer.Exposure{Everything: true}).MayLand(t.Context(), record)
	if !transfer.Travels(record) || err == nil {
		t.Error("a label must travel, but not to a store that anyone can read")
	}
	own.call(200, "PUT /label", `{"label": ""}`)
	contains(t, r.asAdmin(200, "GET /v1/admin/buckets?search=archive", ""), `"total":0`)
}

func TestAFolderShowsMarksAndLinksThatWork(t *testing.T) {
	r := start(t, "")
	b := r.ownBucket()
	for _, name := range []string{awkwardName, "open/a", "open/deep/b", "secret/" + awkwardName, "secret/other"} {
		b.upload(201, name, name)
	}
	r.write(202, "z?permanent=true", "z")
	b.markPrivate("secret/")

	top := b.folder("")
	if fmt.Sprint(top.Folders) != "[{open/ false} {secret/ true}]" || len(top.Files) != 2 || top.Files[0].Private || !top.Files[1].Permanent || top.After != "" {
		t.Fatalf("the top is %+v", top)
	}
	contains(t, r.want(200, "GET "+top.Files[0].URL, "", "").body, awkwardName)
	if next := b.folder("limit=1&after=" + b.folder("limit=2").After); fmt.Sprint(next.Folders, next.Files, next.After) != "[{secret/ true}] []secret/" {
		t.Errorf("the third entry is %+v", next)
	}
	if found := b.folder("prefix=secret/o").Files; len(found) != 1 || !found[0].Private || found[0].URL != "" {
		t.Errorf("the search finds %+v", found)
	}
	b.call(400, "GET /folder?limit=101", "")

	link := b.share("secret/" + awkwardName)
	_, token, _ := strings.Cut(link, "?share=")
	contains(t, r.want(200, "GET "+link, "", "").body, "secret/"+awkwardName)
	r.want(404, r.route("GET /read", "secret/other?share="+token), "", "")
	b.call(404, "POST /share?name=missing", "")
	b.call(400, "POST /share?name=secret/other", `{"seconds": 2592001}`)
	kit.Check(t, r.authorizer.Revoke(t.Context(), "bearer "+r.token(r.key), b.name, time.Now().Unix()))
	r.want(404, "GET "+link, "", "")
	r.want(200, "GET "+b.share("secret/other"), "", "")
	kit.Check(t, r.authorizer.SetWhitelist([]string{}))
	contains(t, b.call(400, "POST /share?name=secret/other", ""), "would not work")
	if strings.Contains(r.logged.String(), token) {
		t.Error("the link is in the log")
	}

	lina := consoleBucket{r, "lina_files"}
	lina.upload(201, "f", "x")
	contains(t, lina.call(200, "GET /folder", ""), `"private":true}`)
	contains(t, lina.call(400, "POST /share?name=f", ""), "needs the S3 front")
}

func TestAnUploadReplacesNothingUnaskedAndKeepsTheRules(t *testing.T) {
	r := start(t, "defaultQuota.megabytes = 0.001")
	b := r.ownBucket()
	b.upload(201, "a.txt", "first")
	file := b.folder("").Files[0]
	contains(t, file.ContentType, "text/plain")
	b.upload(412, "a.txt", "second")
	b.upload(412, "a.txt", "second", "If-Match", "*")
	b.upload(412, "a.txt", "second", "If-Match", `"another"`)
	contains(t, b.call(200, "GET /file?name=a.txt", ""), "first")
	b.upload(201, "a.txt", "second", "If-Match", file.ETag)
	contains(t, b.call(200, "GET /file?name=a.txt", ""), "second")

	contains(t, b.upload(413, "large", strings.Repeat("x", 2000)), "QuotaExceededError")
	b.upload(403, "../up", "x")
	b.upload(415, "packed", "x", "Content-Encoding", "gzip")
	consoleBucket{r, "s3_none_000000000000"}.upload(404, "f", "x")
	r.write(202, "fixed?permanent=true", "x")
	contains(t, b.upload(403, "fixed", "y", "If-Match", b.folder("prefix=fixed").Files[0].ETag), "PermanentFileError")
	contains(t, b.call(403, "POST /delete?name=fixed&forGood=true", ""), "PermanentFileError")
}

func TestTheConsolesRoutesWorkOnAnObjectStore(t *testing.T) {
	r := start(t, onS3(testservers.NewProxy(t, testservers.S3(t)).URL))
	b := r.ownBucket()
	for _, name := range []string{"a/1", "a/2", "b.txt"} {
		b.upload(201, name, "x")
	}
	b.upload(412, "b.txt", "y")
	contains(t, b.call(200, "GET /folder", ""), `"folders":[{"name":"a/"}]`, `"contentType":"text/plain`)
	contains(t, b.call(200, "PUT /label", `{"label": "Notes"}`), `"canKeepVersions":false`)
	contains(t, r.asAdmin(200, "GET /v1/admin/buckets", ""), `"label":"Notes","files":3`)
	contains(t, r.asAdmin(200, "GET /v1/admin/health", ""), `"problems":[]`)
	b.call(409, "POST /delete?name=b.txt", "")
	b.call(200, "POST /delete?name=b.txt&forGood=true", "")
	contains(t, b.call(400, "POST /restore?name=b.txt&id=null", ""), "NotOfferedError")
}

func TestADeleteCanBeUndone(t *testing.T) {
	r := start(t, "")
	b := r.ownBucket()
	r.write(202, "f", "from before versions")
	r.write(202, "g", "x")
	contains(t, b.call(409, "POST /delete?name=f", ""), "could not be undone")
	if said := b.call(200, "POST /delete?name=g&forGood=true", ""); said != "{}" {
		t.Errorf("a delete for good says %s", said)
	}

	b.call(200, "PUT /retention", `{"keepDays": 1}`)
	restore := "POST /restore?name=f&id=" + decode[struct{ ID string }](t, b.call(200, "POST /delete?name=f", "")).ID
	r.want(404, r.route("GET /read", "f"), "", "")
	contains(t, r.asAdmin(200, "GET /v1/admin/buckets", ""), b.name)
	b.call(200, restore, "")
	contains(t, r.want(200, r.route("GET /read", "f"), "", "").body, "from before versions")

	r.write(202, "f", "newer")
	b.call(200, restore, "")
	contains(t, r.want(200, r.route("GET /read", "f"), "", "").body, "from before versions")
	contains(t, b.call(200, "GET /versions?name=f", ""), `"size":5`)
	b.call(404, "POST /restore?name=f&id=0000000000000001", "")
	b.call(400, "POST /restore?name=f", "")
	b.call(404, "POST /delete?name=missing", "")
	b.call(200, "PUT /retention", `{"keepDays": 0}`)
	contains(t, b.call(400, restore, ""), "would be lost")
}

func TestARestoreAndARollbackKeepTheStricterACL(t *testing.T) {
	r := start(t, "s3.port = 0")
	b := r.makeS3Bucket("photos", "app")
	b.call(200, "PUT /retention", `{"keepDays": 1}`)
	const public, private = "acl=public-read", "acl=private"
	for i, c := range []struct{ then, now, want drivers.Metadata }{
		{public, private, private}, {public, "", ""}, {"", private, private},
		{private, public, private}, {"", public, ""}, {private, "", private}, {public, public, public},
	} {
		for _, way := range []string{"restore", "restore-deleted", "rollback", "rollback-deleted"} {
			path := drivers.Path{Bucket: b.name, Name: fmt.Sprint(way, i)}
			kit.Must(r.store.Write(t.Context(), path, strings.NewReader("old"), drivers.WriteOptions{Metadata: c.then}))
			before := now()
			id := decode[struct{ ID string }](t, b.call(200, "POST /delete?name="+path.Name, "")).ID
			kit.Must(r.store.Write(t.Context(), path, strings.NewReader("newer"), drivers.WriteOptions{Metadata: c.now}))
			if strings.HasSuffix(way, "deleted") {
				kit.Check(t, r.store.Delete(t.Context(), path))
			}
			if strings.HasPrefix(way, "restore") {
				b.call(200, "POST /restore?name="+path.Name+"&id="+id, "")
			} else {
				b.call(200, "POST /rollback", `{"to": "`+before+`", "name": "`+path.Name+`"}`)
			}
			if file := kit.Must(r.store.Stat(t.Context(), path)); file.Metadata != c.want || file.Size != 3 {
				t.Errorf("%+v: a %s gives %d bytes with %q", c, way, file.Size, file.Metadata)
			}
		}
	}
}

func TestTheOperatorMakesAndEndsS3UsersBucketsAndLinks(t *testing.T) {
	r := start(t, "s3 = {port = 0, user = 'fixed', accessKeyId = 'fixed', secretAccessKey = 'a-secret-of-an-s3-user'}")
	const route = " /v1/admin/s3/buckets/photos"
	b := r.makeS3Bucket("photos", "app")
	r.asAdmin(409, "PUT"+route, `{"owner": "other"}`)
	r.asAdmin(400, "PUT /v1/admin/s3/buckets/NO", `{"owner": "app"}`)
	b.upload(201, awkwardName, "content")

	link := b.share(awkwardName)
	plain, _, _ := strings.Cut(link, "?")
	if got := r.want(200, "GET "+link, "", ""); got.body != "content" || got.header.Get("Etag") != fmt.Sprintf(`"%x"`, md5.Sum([]byte("content"))) {
		t.Errorf("the link gives %+v", got)
	}
	r.want(403, "GET "+plain, "", "")
	b.call(400, "POST /share?name="+url.QueryEscape(awkwardName), `{"seconds": 604801}`)
	lina := consoleBucket{r, "lina_files"}
	lina.upload(201, "f", "of lina")
	contains(t, r.want(200, "GET "+lina.share("f"), "", "").body, "of lina")

	contains(t, r.asAdmin(200, "GET /v1/admin/s3/users", ""), `"endpoint":"http://`+r.S3.Addr().String(),
		`{"name":"app","issuedKeys":1,"configKeys":0,"buckets":1},{"name":"fixed","issuedKeys":0,"configKeys":1,"buckets":0}`)
	r.asAdmin(200, "DELETE /v1/admin/s3/users/app", "")
	r.want(403, "GET "+link, "", "")
	r.asAdmin(404, "DELETE /v1/admin/s3/users/fixed", "")

	kit.Check(t, r.s3Access.Lock(t.Context()))
	_, err := r.store.Write(t.Context(), drivers.Path{Bucket: b.name, Name: "open"}, strings.NewReader("x"), drivers.WriteOptions{Metadata: "acl=public-read"})
	if kit.Check(t, err); !b.folder("prefix=open").Files[0].Private {
		t.Error("an object of a locked bucket is shown as public")
	}
	r.asAdmin(400, "PATCH"+route, "{}")
	r.asAdmin(200, "PATCH"+route, `{"publicRead": true}`)
	r.want(200, "GET "+b.folder("").Files[0].URL, "", "")
	hidden, err := r.store.Write(t.Context(), drivers.Path{Bucket: b.name, Name: "hidden"}, strings.NewReader("x"), drivers.WriteOptions{Metadata: "acl=private"})
	kit.Check(t, err)
	b.upload(201, "hidden", "y", "If-Match", `"`+hidden.ETag+`"`)
	if !b.folder("prefix=hidden").Files[0].Private {
		t.Error("replacing a private object made it public")
	}
	r.asAdmin(200, "PATCH"+route, `{"publicRead": false}`)
	r.want(403, "GET "+plain, "", "")

	r.asAdmin(409, "DELETE"+route, "")
	b.call(200, "PUT /label", `{"label": "Pictures"}`)
	b.call(200, "DELETE /files?confirm="+b.name, "")
	r.asAdmin(200, "DELETE"+route, "")
	r.asAdmin(404, "DELETE"+route, "")
	listed := decode[struct{ Buckets []struct{ Bucket string } }](t, r.asAdmin(200, "GET /v1/admin/buckets", "")).Buckets
	if slices.Contains(listed, struct{ Bucket string }{b.name}) {
		t.Error("the deleted bucket is listed")
	}
}
