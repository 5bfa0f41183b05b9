package objects_test

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/blob"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/blockblob"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/container"
	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/drivertest"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

func (s store) conforms() {
	// versitygw keeps objects as files.
	refused := []string{"a/b", strings.Repeat("n", drivers.MaxNameBytes)}
	if s.driver == "azure" {
		refused = []string{"wait...", `back\slash`}
	}
	drivertest.Run(s.T, func(t *testing.T) drivers.DriverModel {
		fresh := newStore(t, s.driver, s.url)
		// The setting changes how every write is made, so the other tests go without it.
		fresh.permanentFiles = strings.HasSuffix(t.Name(), "/Permanent")
		return fresh.open()
	}, refused...)
}

func TestConformance(t *testing.T) { eachDriver(t, store.conforms) }

func (s store) rawS3() *minio.Core {
	raw, err := minio.NewCore(strings.TrimPrefix(s.url, "http://"), &minio.Options{Region: "us-east-1", Creds: credentials.NewStaticV4(testservers.AccessKey, s.secret, "")})
	s.ok(err)
	return raw
}

func (s store) rawAzure() *container.Client {
	key, err := container.NewSharedKeyCredential(testservers.AzureAccount, s.secret)
	s.ok(err)
	raw, err := container.NewClientWithSharedKeyCredential(s.url+"/"+s.bucket, key, nil)
	s.ok(err)
	return raw
}

// putAsGaia returns the object's ETag as Gaia gave it to apps.
func (s store) putAsGaia(key, data string) string { return s.putRaw(key, data, nil) }

// putRaw stores an object with none of our code.
func (s store) putRaw(key, data string, metadata map[string]string) (etag string) {
	if s.driver == "azure" {
		opts := &blockblob.UploadStreamOptions{HTTPHeaders: &blob.HTTPHeaders{BlobContentType: new("text/x-gaia")}, Metadata: map[string]*string{}}
		for name, value := range metadata {
			opts.Metadata[name] = &value
		}
		out, err := s.rawAzure().NewBlockBlobClient(key).UploadStream(s.Context(), strings.NewReader(data), opts)
		s.ok(err)
		return strings.Trim(string(*out.ETag), `"`)
	}
	out, err := s.rawS3().Client.PutObject(s.Context(), s.bucket, key, strings.NewReader(data), int64(len(data)), minio.PutObjectOptions{ContentType: "text/x-gaia", UserMetadata: metadata})
	s.ok(err)
	return out.ETag
}

func (s store) rawHeaders(key string) (contentType, cacheControl string) {
	if s.driver == "azure" {
		out, err := s.rawAzure().NewBlobClient(key).GetProperties(s.Context(), nil)
		s.ok(err)
		return *out.ContentType, *out.CacheControl
	}
	out, err := s.rawS3().StatObject(s.Context(), s.bucket, key, minio.StatObjectOptions{})
	s.ok(err)
	return out.ContentType, out.Metadata.Get("Cache-Control")
}

func (s store) wantNoParts() {
	s.Helper()
	left := 0
	if s.driver == "azure" {
		page, err := s.rawAzure().NewListBlobsFlatPager(&container.ListBlobsFlatOptions{
			Prefix: new(at("broken").String()), Include: container.ListBlobsInclude{UncommittedBlobs: true},
		}).NextPage(s.Context())
		s.ok(err)
		left = len(page.Segment.BlobItems)
	} else {
		page, err := s.rawS3().ListMultipartUploads(s.Context(), s.bucket, "", "", "", "", 100)
		s.ok(err)
		left = len(page.Uploads)
	}
	if left > 0 {
		s.Errorf("%d uploads have left parts", left)
	}
}

func TestABucketThatGaiaWroteIsServedInPlace(t *testing.T) {
	eachDriver(t, func(s store) {
		a := s.startHub()
		etag := s.putAsGaia(a.address+"/notes/a b+c.txt", "old")
		const name = "notes/a%20b+c.txt"
		read := a.call(200, "GET /read", name, "")
		s.same(read.Body.String()+" "+read.Header().Get("Content-Type")+" "+read.Header().Get("Etag"), `old text/x-gaia "`+etag+`"`)
		s.same(a.list(), "notes/a b+c.txt")
		a.call(202, "POST /store", name, "new", "If-Match", etag, "Content-Type", "text/x-ours")
		a.call(412, "POST /store", name, "newer", "If-Match", etag)
		contentType, cacheControl := s.rawHeaders(a.address + "/notes/a b+c.txt")
		s.same(contentType+" "+cacheControl, "text/x-ours max-age=7")

		revoked := s.startHub()
		s.putAsGaia(revoked.address+"-auth/authTimestamp", "2000")
		revoked.call(401, "POST /store", "f", "x")
	})
}

func TestGaiaKeysWithEmptySegments(t *testing.T) {
	t.Parallel()
	azureURL := testservers.Azure(t)
	s3URL := testservers.S3OverAzure(t, azureURL)
	for driver, url := range map[string]string{"aws": s3URL, "minio": s3URL, "azure": azureURL} {
		t.Run(driver, func(t *testing.T) {
			s := newStore(t, driver, url)
			a := s.startHub()
			etag := s.putAsGaia(a.address+"//lead", "literal")
			s.putAsGaia(a.address+"/lead", "clean")
			s.putAsGaia(a.address+"/in//side", "inside")
			s.same(a.list(), "/lead in//side lead")
			s.same(a.call(200, "GET /read", "/lead", "").Body.String(), "literal")
			a.call(202, "POST /store", "/lead", "updated", "If-Match", etag)
			s.same(a.call(200, "GET /read", "/lead", "").Body.String(), "updated")
			a.call(202, "DELETE /delete", "/lead", "")
			a.call(202, "DELETE /delete", "in//side", "")
			a.call(202, "POST /store", "/new", "x")
			s.same(a.list(), "lead new")
			s.same(a.call(200, "GET /read", "/lead", "").Body.String(), "clean")
		})
	}
}

func TestAWarmSmallWriteOrReadIsOneRequest(t *testing.T) {
	eachDriver(t, func(s store) {
		s, proxy := s.proxied()
		a := s.startHub()
		a.call(202, "POST /store", "warm", "x")
		a.call(200, "GET /read", "warm", "")
		proxy.TakeRequests()
		a.call(202, "POST /store", "f", "one", "If-None-Match", "*")
		s.same(proxy.TakeRequests(), "PUT")
		etag := a.call(200, "GET /read", "f", "").Header().Get("Etag")
		s.same(proxy.TakeRequests(), "GET")
		a.call(304, "GET /read", "f", "", "If-None-Match", etag)
		s.same(proxy.TakeRequests(), "HEAD")
		a.call(202, "POST /store", "f", kit.NoiseString(8<<20, 0), "If-Match", etag)
		s.same(proxy.TakeRequests(), "PUT")
		a.call(206, "GET /read", "f", "", "Range", "bytes=5-9")
		s.same(proxy.TakeRequests(), "GET")
	})
}

func TestPermanentFilesOutlastTheSettingAndARace(t *testing.T) {
	eachDriver(t, func(s store) {
		permanently := func(d drivers.DriverModel) error {
			_, err := d.Write(s.Context(), at("f"), strings.NewReader("kept"), drivers.WriteOptions{Permanent: true})
			return err
		}
		s.fails(permanently(s.open()), drivers.ErrUnsupported)
		enabled := s
		enabled.permanentFiles = true
		other := enabled.open()
		s, proxy := s.proxied()
		d := s.open()
		s.put(d, "f", "draft")
		proxy.Once(publishes, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			s.ok(permanently(other))
			pass.ServeHTTP(w, r)
		})
		_, err := s.write(d, "f", "overtaken", drivers.Condition{})
		s.fails(err, drivers.ErrBusy)
		_, err = s.write(d, "f", "again", drivers.Condition{})
		s.fails(err, drivers.ErrPermanent)
		s.same(s.read(d, "f"), "kept")
	})
}

func TestLargeUploads(t *testing.T) {
	data := kit.NoiseString(pastOnePart, 0)
	eachDriver(t, func(s store) {
		d := s.open()
		unchanged := s.put(d, "f", "small")
		for _, stale := range []drivers.Condition{{IfAbsent: true}, {IfMatch: []string{"0123"}}} {
			if _, err := s.write(d, "f", data, stale); !errors.As(err, new(*drivers.PreconditionError)) {
				s.Errorf("%+v gave %v", stale, err)
			}
		}
		info, err := s.write(d, "f", data, unchanged)
		s.ok(err)
		stat, err := d.Stat(s.Context(), at("f"))
		s.ok(err)
		s.same(stat.ETag, info.ETag)
		s.same(s.read(d, "f"), data)

		_, err = d.Write(s.Context(), at("broken"), io.MultiReader(strings.NewReader(data), iotest.ErrReader(io.ErrUnexpectedEOF)), drivers.WriteOptions{})
		s.fails(err, io.ErrUnexpectedEOF)
		_, err = d.Write(s.Context(), at("broken"), strings.NewReader(""), drivers.WriteOptions{SizeHint: 6 << 40})
		s.fails(err, drivers.ErrTooLarge)
		s.wantNoParts()
	})
}

func TestWhatTheStoreCannotHoldIsAClear4xx(t *testing.T) {
	eachDriver(t, func(s store) {
		a := s.startHub()
		name := strings.Repeat("n", 300)
		if s.driver == "azure" {
			name = "a%5C..%5C..%5Cother"
		}
		if body := a.call(403, "POST /store", name, "x").Body.String(); !strings.Contains(body, "store cannot hold") {
			s.Errorf("the reply is %s", body)
		}
		if s.driver == "azure" {
			a.call(400, "DELETE /delete", "f.", "")
		} else {
			a.call(404, "HEAD /read", name, "")
		}
		a.call(400, "POST /store", "f", "x", "Content-Type", "text/caf\u00e9")
		a.call(202, "POST /store", "f", "x")
		for _, odd := range []string{`"*"`, "caf\u00e9", `a"b`} {
			a.call(412, "POST /store", "f", "x", "If-Match", odd)
		}
		a.call(416, "GET /read", "f", "", "Range", "bytes=99999999999999999999-")
	})
}

func TestAnArchiveHoldsExactlyTheVersionThatWasReplaced(t *testing.T) {
	eachDriver(t, func(s store) {
		other := s.open()
		s, proxy := s.proxied()
		d := s.open()
		// Another hub writes while this one copies.
		overtake := func(data string) {
			proxy.Once(publishes, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
				s.put(other, "f", data)
				pass.ServeHTTP(w, r)
			})
		}
		s.put(other, "f", "one")
		overtake("two")
		_, err := d.Write(s.Context(), at("f"), strings.NewReader("lost"), drivers.WriteOptions{ArchiveAs: "old"})
		s.fails(err, drivers.ErrBusy)
		_, err = d.Stat(s.Context(), at("old"))
		s.fails(err, drivers.ErrNotFound)

		overtake("three")
		s.ok(d.Rename(s.Context(), at("f"), "old"))
		s.same(s.read(d, "old")+" "+s.read(d, "f"), "two three")
	})
}

func TestUploadsPastTheMemoryBudgetSpillToFiles(t *testing.T) {
	t.Parallel()
	s := newStore(t, "minio", testservers.S3(t))
	d, data := s.open(), kit.NoiseString(7<<20, 0)
	const writers = 12
	var buffered, done sync.WaitGroup
	buffered.Add(writers)
	for i := range writers {
		done.Go(func() {
			// No upload ends before all have been read, which is more than the budget holds.
			wait := readerFunc(func() { buffered.Done(); buffered.Wait() })
			if _, err := d.Write(t.Context(), at(string(rune('a'+i))), io.MultiReader(strings.NewReader(data), wait), drivers.WriteOptions{}); err != nil {
				t.Error(err)
			}
		})
	}
	done.Wait()
	for i := range writers {
		s.same(s.read(d, string(rune('a'+i))), data)
	}
}

type readerFunc func()

func (f readerFunc) Read([]byte) (int, error) { f(); return 0, io.EOF }
