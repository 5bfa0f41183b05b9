package server

import (
	"crypto/md5"
	"errors"
	"fmt"
	"html"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/store/reopen"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/s3test"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

const (
	s3Secret = "an-s3-secret-of-some-length"
	withS3   = "s3.port = 0\ns3.users = [{name = 'ann', accessKeyId = 'ann', secretAccessKey = '" + s3Secret + "'}, {name = 'bob', accessKeyId = 'bob', secretAccessKey = '" + s3Secret + "'}]\n"
)

func (r *running) s3User(id string) s3test.Key {
	return s3test.Key{T: r.T, Endpoint: "http://" + r.S3.Addr().String(), ID: id, Secret: s3Secret, HTTP: r.client}
}

func (r *running) s3KeyIn(text string) s3test.Key {
	issued := decode[struct{ AccessKeyID, SecretAccessKey string }](r, text)
	key := r.s3User(issued.AccessKeyID)
	key.Secret = issued.SecretAccessKey
	return key
}

func (r *running) issueS3(terms string) s3test.Key {
	return r.s3KeyIn(r.asAdmin(201, "POST /v1/admin/s3/keys", terms))
}

func (r *running) addressKey(token string) s3test.Key {
	return r.s3KeyIn(r.want(200, r.route("POST /s3-key", ""), token, "").body)
}

func onEveryDriver(t *testing.T, test func(t *testing.T, settings string)) {
	onEachStore(t, test)
	t.Run("azure", func(t *testing.T) { test(t, onAzure(testservers.Azure(t))) })
	t.Run("hub", func(t *testing.T) {
		other := start(t, "")
		other.makePrivate("")
		test(t, other.asStore(other.url))
	})
}

func TestEveryS3CredentialAgainstEveryOperation(t *testing.T) {
	onEachStore(t, func(t *testing.T, settings string) {
		r := start(t, withS3+settings)
		ann, address := r.s3User("ann"), "/"+r.key.Address()
		ann.OK("PUT /own", "")
		ann.OK("PUT /other", "")
		restore := func() {
			ann.OK("PUT /own/in/f", "x")
			ann.OK("PUT /own/out/f", "x")
			r.write(202, "f", "x")
			ann.Send("DELETE /new", "")
			r.s3User("bob").Send("DELETE /new", "")
		}
		restore()
		r.makePrivate("")
		limited := func(rights string) s3test.Key {
			return r.issueS3(`{"buckets": ["own"], "prefix": "in/", "rights": [` + rights + `]}`)
		}
		const all = `["read", "write", "delete", "list", "manage"]`
		ended, wrongSecret := r.issueS3(`{"user": "ann", "rights": `+all+`}`), ann
		r.asAdmin(200, "DELETE /v1/admin/s3/keys/"+ended.ID, "")
		wrongSecret.Secret += "x"
		soon, later, host := time.Now().Add(2*time.Second), time.Now().Add(time.Hour), newKey(t)
		expired := r.issueS3(`{"user": "ann", "rights": ` + all + `, "expiresAt": "` + soon.Format(time.RFC3339Nano) + `"}`)
		ofBrief, ofDropped := r.addressKey(r.tokenUntil(soon, nil, later)), r.addressKey(r.tokenUntil(later, host, later))
		r.want(202, "POST "+r.url+"/revoke-all/"+host.Address(), r.token(host), fmt.Sprintf(`{"oldestValidTimestamp": %d}`, soon.Unix()))
		owner := r.addressKey(r.token(r.key))
		forged := owner
		forged.ID = strings.Replace(ofBrief.ID, fmt.Sprint(soon.Unix()), "0", 1)
		forged.Secret = ofBrief.Secret
		time.Sleep(time.Until(soon))

		// The columns below, in order.
		operations := [][]string{
			{"GET /own/in/f"}, {"GET /own/out/f"}, {"GET /own/in/f?tagging"},
			{"PUT /own/in/f"}, {"PUT /own/out/f"}, {"POST /own/in/f?uploads"}, {"PUT /own/in/open", "X-Amz-Acl", "public-read"},
			{"PUT /own/in/copy", "X-Amz-Copy-Source", "own/in/f"}, {"PUT /own/in/copy", "X-Amz-Copy-Source", "own/out/f"},
			{"DELETE /own/in/f"}, {"DELETE /own/out/f"},
			{"GET /own"}, {"GET /own?prefix=out"}, {"GET /other"},
			{"PUT /own?acl", "X-Amz-Acl", "private"}, {"PUT /new"},
			{"GET " + address + "/f"}, {"PUT " + address + "/f"}, {"GET " + address},
		}
		const nothing = "403 403 403  403 403 403 403  403 403  403 403  403 403 403  403 403  403 403 403"
		for _, row := range []struct {
			name string
			key  s3test.Key
			want string
		}{
			//                              get          put              copy     delete   list         manage   address
			//                              in  out tag  in  out mp  pub  in  out  in  out  all out oth  acl new  get put list
			{"owner", ann /*            */, "200 200 200  200 200 200 200  200 200  204 204  200 200 200  200 200  403 403 403"},
			{"issued, one bucket", r.issueS3(`{"buckets": ["own"], "rights": ` + all + `}`),
				/*                       */ "200 200 200  200 200 200 200  200 200  204 204  200 200 403  200 403  403 403 403"},
			{"read", limited(`"read"`), "200 403 200  403 403 403 403  403 403  403 403  403 403 403  403 403  403 403 403"},
			{"write", limited(`"write"`), "403 403 403  200 403 200 403  403 403  403 403  403 403 403  403 403  403 403 403"},
			{"read and write", limited(`"read", "write"`), "200 403 200  200 403 200 403  200 403  403 403  403 403 403  403 403  403 403 403"},
			{"delete", limited(`"delete"`), "403 403 403  403 403 403 403  403 403  204 403  403 403 403  403 403  403 403 403"},
			{"list", limited(`"list"`), "403 403 403  403 403 403 403  403 403  403 403  200 403 403  403 403  403 403 403"},
			{"another user", r.s3User("bob"), "403 403 403  403 403 403 403  403 403  403 403  403 403 403  403 200  403 403 403"},
			{"an address", owner, "403 403 403  403 403 403 403  403 403  403 403  403 403 403  403 403  200 200 200"},
			{"nothing", r.s3User(""), nothing},
			{"wrong secret", wrongSecret, nothing},
			{"ended", ended, nothing},
			{"expired", expired, nothing},
			{"address, expired since", ofBrief, nothing},
			{"address, with its expiry taken out", forged, nothing},
			{"address of a guest whose host has revoked", ofDropped, nothing},
		} {
			for i, want := range strings.Fields(row.want) {
				if got := row.key.Send(operations[i][0], "", operations[i][1:]...); fmt.Sprint(got.Status) != want {
					t.Errorf("%s: %q gives %d %s, want %s", row.name, operations[i], got.Status, got.Body, want)
				}
			}
			restore()
		}
		if listed := limited(`"list"`).OK("GET /own", "").Body; strings.Contains(listed, "out/") || !strings.Contains(listed, "in/f") {
			t.Errorf("a key for in/ lists %s", listed)
		}
		contains(t, limited(`"delete"`).Send("POST /own?delete", "<Delete><Object><Key>out/f</Key></Object></Delete>").Body, "AccessDenied")
		for _, token := range []string{r.access(r.token(r.key), `{"allow": ["read", "write", "delete", "list"]}`), r.token(r.key, auth.Scope{Kind: "putFilePrefix"}), r.reserve(r.key, `"megabytes": 1`), ""} {
			r.want(401, r.route("POST /s3-key", ""), token, "")
		}
		r.want(202, r.route("POST /revoke-all", ""), r.token(r.key), `{"oldestValidTimestamp": 5}`)
		owner.Refused("InvalidAccessKeyId", "GET "+address+"/f", "")
		if logged := r.logged.String(); strings.Contains(logged, s3Secret) || strings.Contains(logged, ended.Secret) || strings.Contains(r.asAdmin(200, "GET /v1/admin/config", ""), s3Secret) {
			t.Error("a secret is shown")
		}
	})
}

// uploadInParts returns the upload's path with its id, and the body that completes it.
func uploadInParts(keys []s3test.Key, object string, parts ...string) (path, completion string) {
	path = object + "?uploadId=" + keys[0].OK("POST "+object+"?uploads", "", "X-Amz-Meta-By", "parts").Element("UploadId")
	for i, part := range parts {
		etag := keys[i%len(keys)].OK(fmt.Sprintf("PUT %s&partNumber=%d", path, i+1), part).Header.Get("Etag")
		completion += fmt.Sprintf("<Part><PartNumber>%d</PartNumber><ETag>%s</ETag></Part>", i+1, etag)
	}
	return path, "<CompleteMultipartUpload>" + completion + "</CompleteMultipartUpload>"
}

func TestS3OnEveryDriver(t *testing.T) {
	onEveryDriver(t, func(t *testing.T, settings string) {
		dir := t.TempDir()
		r := kit.Must(tryStart(t, dir, withS3+settings))
		r.s3User("ann").OK("PUT /own", "")
		keys := []s3test.Key{r.s3User("ann")}
		if settings != "" {
			keys = append(keys, start(t, withS3+settings).s3User("ann"))
		}
		data := kit.NoiseString(9<<20, 1)
		path, completion := uploadInParts(keys, "/own/in/parts", data[:5<<20], data[5<<20:])
		r.shutDown()
		ann := kit.Must(tryStart(t, dir, withS3+settings)).s3User("ann")
		etags := map[string]string{"in/parts": html.UnescapeString(ann.OK("POST "+path, completion).Element("ETag"))}
		etags["in/whole"] = ann.OK("PUT /own/in/whole", data, "X-Amz-Meta-By", "Zoë", "X-Amz-Tagging", "a=b").Header.Get("Etag")
		kit.Equal(t, etags["in/whole"], fmt.Sprintf(`"%x"`, md5.Sum([]byte(data))))
		ann.OK("PUT /own/in/whole", "", "X-Amz-Copy-Source", "own/in/whole", "X-Amz-Metadata-Directive", "REPLACE", "X-Amz-Meta-By", "copy")
		for key, by := range map[string]string{"in/parts": "parts", "in/whole": "copy"} {
			got := ann.OK("GET /own/"+key, "", "If-Match", etags[key])
			kit.Equal(t, fmt.Sprint(got.Body == data, got.Header.Get("X-Amz-Meta-By")), "true"+by)
			kit.Equal(t, html.UnescapeString(ann.OK("GET /own?prefix="+key, "").Element("ETag")), etags[key])
		}
		ann.OK("PUT /own/marker/", "")
		ann.OK("PUT /own/z", "")
		contains(t, ann.OK("GET /own?delimiter=%2F&marker=in%2F", "").Body, "<CommonPrefixes><Prefix>marker/</Prefix></CommonPrefixes><MaxKeys>", "<Key>z</Key>")
		ann.Refused("NoSuchKey", "GET /own/marker", "")
		ann.Refused("PreconditionFailed", "DELETE /own/in/whole", "", "If-Match", etags["in/parts"])
		ann.OK("DELETE /own/in/whole", "", "If-Match", etags["in/whole"])
		kit.Equal(t, ann.OK("GET /own?uploads", "").Element("UploadId"), "")
		if settings != "" {
			contains(t, ann.Refused("NotImplemented", "PUT /own?versioning", enabled).Body, "provider")
		}
	})
}

func TestPartsCountAgainstTheQuotaOnEveryFront(t *testing.T) {
	onEachStore(t, func(t *testing.T, settings string) {
		r := start(t, withS3+"defaultQuota = {megabytes = 0.01, files = 2}\n"+settings)
		key, bucket, block := r.addressKey(r.token(r.key)), "/"+r.key.Address(), strings.Repeat("x", 6000)
		path, completion := uploadInParts([]s3test.Key{key}, bucket+"/f", block)
		key.Refused("QuotaExceeded", "PUT "+path+"&partNumber=2", block)
		key.Refused("QuotaExceeded", "PUT "+bucket+"/g", block)
		contains(t, r.write(413, "g", block).body, `"bytes":10486`)
		contains(t, r.want(200, r.route("GET /usage", ""), r.token(r.key), "").body, `"partBytes":6`)
		key.OK("POST "+path, completion)
		r.write(202, "g", block[:4000])
		key.Refused("QuotaExceeded", "PUT "+bucket+"/h", "")
	})
}

func TestS3AddsToBackupsAndReplacesNothing(t *testing.T) {
	onEachStore(t, func(t *testing.T, settings string) {
		r := start(t, withS3+settings)
		key, bucket := r.addressKey(r.token(r.key)), "/"+r.key.Address()
		config := bucket + "/stowhub-backup/config"
		path, completion := uploadInParts([]s3test.Key{key}, config, "other")
		key.OK("PUT "+bucket+"/other", "other")
		etag := key.OK("PUT "+config, "the key").Header.Get("Etag")
		key.Refused("AccessDenied", "PUT "+config, "other")
		key.Refused("AccessDenied", "PUT "+config, "other", "If-Match", etag)
		key.Refused("AccessDenied", "PUT "+config, "", "X-Amz-Copy-Source", bucket+"/other")
		key.Refused("AccessDenied", "POST "+path, completion)
		key.Refused("AccessDenied", "DELETE "+config, "")
		kit.Equal(t, key.OK("GET "+config, "").Body, "the key")
	})
}

func TestTheHubsRulesHoldOverS3(t *testing.T) {
	r := start(t, withS3+"maxFileUploadSize = 0.001\nrateLimit = {perAddress = 0.01, burstSeconds = 900}")
	key, bucket := r.addressKey(r.token(r.key)), "/"+r.key.Address()
	r.want(202, r.route("POST /store", "fixed?permanent=true"), r.token(r.key), "x")
	key.Refused("AccessDenied", "PUT "+bucket+"/fixed", "y")
	key.Refused("AccessDenied", "DELETE "+bucket+"/fixed", "")
	contains(t, key.Refused("EntityTooLarge", "PUT "+bucket+"/large", strings.Repeat("x", 2000)).Body, "maxFileUploadSize")
	before, _ := r.backend.(*disk.Driver).LastChange()
	key.OK("PUT "+bucket+"/page", "<p>", "Content-Type", "text/html", "X-Amz-Tagging", "secret=tag")
	kit.Equal(t, kit.Must(r.backend.(*disk.Driver).Changes(t.Context(), before, 1))[0].Path.Name, "page")
	read := r.want(200, r.route("HEAD /read", "page"), "", "")
	contains(t, read.header.Get("Content-Security-Policy"), "sandbox")
	kit.Equal(t, strings.Contains(fmt.Sprint(read.header), "secret"), false)
	r.reserve(r.key, `"megabytes": 1`)
	r.asAdmin(200, "PATCH /v1/admin/reservations"+bucket, `{"expiresAt": `+past+`}`)
	key.Refused("AccessDenied", "PUT "+bucket+"/page", "")
	key.Refused("AccessDenied", "POST "+bucket+"/page?uploads", "")
	key.OK("GET "+bucket+"/page", "")
	kit.Equal(t, key.Refused("SlowDown", "GET "+bucket+"/page", "").Header.Get("Retry-After") != "", true)
	contains(t, r.asAdmin(200, "GET /metrics", ""), `stowhub_requests_total{front="s3",operation="PutObject",status="200"} 1`)

	r.s3User("ann").OK("PUT /own", "")
	r.s3User("ann").OK("PUT /own/f", "x", "X-Amz-Acl", "public-read")
	r.want(404, "GET "+r.url+"/read/"+kit.Must(r.s3Access.Bucket(t.Context(), "own")).Storage+"/f", "", "")
}

func TestLiNasS3PortIsAsOpenAsLiNa(t *testing.T) {
	onLiNa := func(r *running, key s3test.Key) s3test.Key {
		key.Endpoint = "http://" + r.LiNaS3.Addr().String()
		return key
	}
	r := start(t, withS3+"lina = {port = 0, s3Port = 0}")
	for _, id := range []string{"", "made-up"} {
		onLiNa(r, r.s3User(id)).OK("PUT /pics/f", "x")
	}
	kit.Equal(t, r.want(200, "GET "+r.url+"/read/lina_pics/f", "", "").body, "x")
	kit.Equal(t, onLiNa(r, r.s3User("")).OK("GET /", "").Element("Name"), "pics")
	r.s3User("").Refused("AccessDenied", "GET /lina_pics/f", "")

	r = start(t, withS3+"lina = {port = 0, s3Port = 0, adminUser = 'ann', adminPassword = 'a long password'}")
	onLiNa(r, r.s3User("ann")).OK("PUT /pics/f", "x")
	onLiNa(r, r.issueS3(`{"buckets": ["lina_pics"], "rights": ["read"]}`)).OK("GET /pics/f", "")
	for _, id := range []string{"", "bob"} {
		onLiNa(r, r.s3User(id)).Refused("AccessDenied", "GET /pics/f", "")
		onLiNa(r, r.s3User(id)).Refused("AccessDenied", "PUT /pics/f", "")
	}
}

func TestAMirrorCarriesS3AndItsKeys(t *testing.T) {
	for name, far := range map[string]func(t *testing.T) string{
		"s3": func(t *testing.T) string { return onS3(testservers.S3(t)) },
		"hub": func(t *testing.T) string {
			other := start(t, "")
			other.makePrivate("")
			return other.asStore(other.url)
		},
	} {
		t.Run(name, func(t *testing.T) {
			settings := far(t)
			r := start(t, withS3+"versions.keepDays = 1\n[[mirrors]]\nname = 'far'\n"+settings)
			ann := r.s3User("ann")
			ann.OK("PUT /own", "")
			ann.OK("PUT /own/folder/", "")
			ann.OK("PUT /own/f", "old")
			etag := ann.OK("PUT /own/f", "x", "X-Amz-Acl", "public-read").Header.Get("Etag")
			kept, ended := r.issueS3(`{"user": "ann", "rights": ["read"]}`), r.issueS3(`{"user": "ann", "rights": ["read"]}`)
			r.awaitMirror(caughtUp)
			ann.OK("PUT /own/f?acl", "", "X-Amz-Acl", "private")
			r.asAdmin(200, "DELETE /v1/admin/s3/keys/"+ended.ID, "")
			r.awaitMirror(caughtUp)
			contains(t, r.asAdmin(200, "GET /v1/admin/mirrors", ""), `"currentFilesOnly":true`)
			r.shutDown()

			anyone := start(t, withS3+settings).s3User("")
			kept.Endpoint, ended.Endpoint = anyone.Endpoint, anyone.Endpoint
			kit.Equal(t, kept.OK("GET /own/f", "").Header.Get("Etag"), etag)
			kept.OK("GET /own/folder/", "")
			ended.Refused("InvalidAccessKeyId", "GET /own/f", "")
			anyone.Refused("AccessDenied", "GET /own/f", "")
		})
	}
}

func TestAPublicMirrorGetsNothingOfS3(t *testing.T) {
	public := start(t, "")
	r := start(t, withS3+"[[mirrors]]\nname = 'far'\n"+public.asStore(public.url))
	r.s3User("ann").OK("PUT /own", "")
	r.s3User("ann").OK("PUT /own/f", "x")
	r.issueS3(`{"user": "ann", "rights": ["read"]}`)
	r.write(202, "shown", "x")
	r.awaitMirror(caughtUp)
	if listed := public.want(202, public.route("POST /list-files", ""), public.token(public.key), "").body; strings.Contains(listed, "s3_") || strings.Contains(listed, "state/s3") || !strings.Contains(listed, "shown") {
		t.Errorf("the mirror has %s", listed)
	}
	_, err := tryStart(t, t.TempDir(), withS3+public.asStore(public.url))
	kit.WantError(t, err, errExposedS3)
}

func TestALostEndOfAKeyLetsNobodyIn(t *testing.T) {
	dir := t.TempDir()
	r := kit.Must(tryStart(t, dir, withS3))
	r.s3User("ann").OK("PUT /own", "", "X-Amz-Acl", "public-read")
	r.s3User("ann").OK("PUT /own/f", "x", "X-Amz-Acl", "public-read")
	stolen, data := r.issueS3(`{"user": "ann", "rights": ["read"]}`), r.started.Disk.StorageRootDirectory
	r.shutDown()
	r = kit.Must(tryStart(t, dir, withS3))
	r.asAdmin(200, "DELETE /v1/admin/s3/keys/"+stolen.ID, "")
	r.s3User("ann").OK("PUT /own?acl", "", "X-Amz-Acl", "private")
	r.shutDown()
	for _, side := range []string{"journal", "witness"} {
		kit.Check(t, errors.Join(os.Remove(slices.Max(kit.Must(filepath.Glob(filepath.Join(data, side, "*.seg"))))), os.RemoveAll(filepath.Join(data, "index"))))
	}
	kit.Must(disk.Check(t.Context(), data, disk.CheckOptions{Repair: true}))

	want := func(ofStolen, ofAnyone, ofOwner int) {
		r = kit.Must(tryStart(t, dir, withS3))
		stolen.Endpoint = r.s3User("").Endpoint
		kit.Equal(t, fmt.Sprint(stolen.Send("GET /own/f", "").Status, r.s3User("").Send("GET /own/f", "").Status, r.s3User("ann").Send("GET /own/f", "").Status), fmt.Sprint(ofStolen, ofAnyone, ofOwner))
	}
	want(503, 503, 503)
	kit.Equal(t, fmt.Sprint(kit.Must(reopen.Buckets(t.Context(), r.backend.(*disk.Driver), nil, true))), "[s3_]")
	r.shutDown()
	want(403, 403, 200)
}

func TestOneOfSeveralHubsMakesTheFirstKey(t *testing.T) {
	settings := "s3.port = 0\n" + onS3(testservers.S3(t))
	first, second := start(t, settings), start(t, settings)
	kit.Equal(t, second.FirstS3Key, nil)
	key := second.s3User(first.FirstS3Key.ID)
	key.Secret = first.FirstS3Key.Secret
	key.OK("PUT /own", "")
	kit.Equal(t, start(t, withS3).FirstS3Key, nil)
}
