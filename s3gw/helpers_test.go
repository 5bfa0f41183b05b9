package s3gw

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/drivers/exclusive"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/s3test"
)

const testSecret = "a-secret-of-some-length"

// site is a gateway on a data folder, and Ann's key, who has the bucket "own".
type site struct {
	s3test.Key
	gateway *Gateway
	folder  *disk.Driver
}

func newSite(t testing.TB, opts Options) site {
	return newSiteOn(t, opts, httptest.NewServer, exclusive.Wrap)
}

func newSiteOn(t testing.TB, opts Options, serve func(http.Handler) *httptest.Server, wrap func(drivers.DriverModel) drivers.DriverModel) site {
	opts.Logger = slog.New(slog.DiscardHandler)
	opts.Users = []User{{Name: "ann", AccessKeyID: "ann-key", SecretAccessKey: testSecret}, {Name: "bob", AccessKeyID: "bob-key", SecretAccessKey: testSecret}}
	folder := kit.Must(disk.Open(t.TempDir(), disk.Options{Logger: opts.Logger}))
	store := wrap(folder)
	gateway := kit.Must(New(t.Context(), store, kit.Must(auth.New(auth.Options{}, store)), opts))
	server := serve(gateway)
	t.Cleanup(func() {
		server.Close()
		kit.Check(t, store.Close())
	})
	s := site{s3test.Key{T: t, Endpoint: server.URL, ID: "ann-key", Secret: testSecret, HTTP: server.Client()}, gateway, folder}
	s.OK("PUT /own", "")
	return s
}

func (s site) as(id string) site {
	s.ID = id
	return s
}

func (s site) minio(trailers bool) *minio.Client {
	host, secure := strings.CutPrefix(strings.TrimPrefix(s.Endpoint, "http://"), "https://")
	return kit.Must(minio.New(host, &minio.Options{
		Creds: credentials.NewStaticV4(s.ID, s.Secret, ""), Secure: secure, Transport: s.HTTP.Transport, TrailingHeaders: trailers, MaxRetries: 1,
	}))
}

func (s site) holds(key, want string) {
	s.T.Helper()
	if got := s.OK("GET /own/"+key, "", "Accept-Encoding", "identity").Body; got != want {
		s.T.Errorf("%s holds %d bytes %.40q, want %d bytes %.40q", key, len(got), got, len(want), want)
	}
}

func (s site) lacks(key string) {
	s.T.Helper()
	s.Refused("NoSuchKey", "GET /own/"+key, "")
}

func (s site) storage() string {
	return kit.Must(s.gateway.registry.Bucket(s.T.Context(), "own")).Storage
}

// upload starts one with these parts, and returns its path with its id, and the body that completes it.
func (s site) upload(key string, parts ...string) (path, completion string) {
	s.T.Helper()
	path = "/own/" + key + "?uploadId=" + s.OK("POST /own/"+key+"?uploads", "").Element("UploadId")
	for i, part := range parts {
		etag := s.OK(fmt.Sprintf("PUT %s&partNumber=%d", path, i+1), part).Header.Get("Etag")
		completion += fmt.Sprintf("<Part><PartNumber>%d</PartNumber><ETag>%s</ETag></Part>", i+1, etag)
	}
	return path, "<CompleteMultipartUpload>" + completion + "</CompleteMultipartUpload>"
}
