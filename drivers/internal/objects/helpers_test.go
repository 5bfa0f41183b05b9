package objects_test

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/azure"
	"github.com/stowhub/stowhub/drivers/exclusive"
	"github.com/stowhub/stowhub/drivers/internal/objects"
	"github.com/stowhub/stowhub/drivers/s3"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

// pastOnePart takes a multipart upload on S3, and a temporary file everywhere.
const pastOnePart = 8<<20 + 100_000

func TestMain(m *testing.M) {
	// Nothing may look for credentials beyond loopback, or use the developer's own.
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") || strings.HasPrefix(name, "AZURE_") || strings.HasPrefix(name, "MINIO_") {
			_ = os.Unsetenv(name)
		}
	}
	for name, value := range map[string]string{
		"AWS_EC2_METADATA_DISABLED": "true", "AWS_CONFIG_FILE": os.DevNull, "AWS_SHARED_CREDENTIALS_FILE": os.DevNull,
		"AZURE_TOKEN_CREDENTIALS": "EnvironmentCredential",
	} {
		_ = os.Setenv(name, value)
	}
	m.Run()
}

// store is one driver on a real server, with a bucket of its own.
type store struct {
	*testing.T
	driver, url, bucket string
	secret              string
	timeout             time.Duration
	permanentFiles      bool
	log                 *strings.Builder
}

// eachDriver runs test for aws, minio and azure.
func eachDriver(t *testing.T, test func(store)) {
	t.Parallel()
	s3URL := testservers.S3(t)
	for _, driver := range []string{"aws", "minio", "azure"} {
		t.Run(driver, func(t *testing.T) {
			if driver == "azure" {
				test(newStore(t, driver, testservers.Azure(t)))
			} else {
				test(newStore(t, driver, s3URL))
			}
		})
	}
}

func newStore(t *testing.T, driver, url string) store {
	s := store{T: t, driver: driver, url: url, bucket: "b" + strings.ToLower(rand.Text()), secret: testservers.SecretKey, log: &strings.Builder{}}
	if driver == "azure" {
		s.secret = testservers.AzureKey
	}
	return s
}

func (s store) settings() objects.Settings {
	return objects.Settings{Bucket: s.bucket, CacheControl: "max-age=7", Timeout: s.timeout, PermanentFiles: s.permanentFiles, Logger: slog.New(slog.NewTextHandler(s.log, nil))}
}

func (s store) s3Options() s3.Options {
	return s3.Options{Settings: s.settings(), Endpoint: s.url, AccessKeyID: testservers.AccessKey, SecretAccessKey: s.secret}
}

func (s store) tryOpen() (*objects.Driver, error) {
	switch s.driver {
	case "aws":
		return s3.OpenAWS(s.Context(), s.s3Options())
	case "minio":
		return s3.OpenMinIO(s.Context(), s.s3Options())
	}
	return azure.Open(s.Context(), azure.Options{Settings: s.settings(), Endpoint: s.url, AccountName: testservers.AzureAccount, AccountKey: s.secret})
}

func (s store) open() *objects.Driver {
	s.Helper()
	d, err := s.tryOpen()
	s.ok(err)
	s.Cleanup(func() { s.ok(d.Close()) })
	return d
}

// proxied returns the same bucket behind a proxy.
func (s store) proxied() (store, *testservers.Proxy) {
	proxy := testservers.NewProxy(s, s.url)
	s.url = proxy.URL
	return s, proxy
}

func (s store) ok(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s store) same(got, want string) {
	s.Helper()
	if got != want {
		s.Errorf("got %.200q, want %.200q", got, want)
	}
}

func (s store) fails(err, want error) {
	s.Helper()
	if !errors.Is(err, want) || (!errors.Is(want, drivers.ErrUnavailable) && errors.Is(err, drivers.ErrUnavailable)) {
		s.Errorf("got %v, want %v", err, want)
	}
}

func at(name string) drivers.Path { return drivers.Path{Bucket: "1address", Name: name} }

func (s store) write(d drivers.DriverModel, name, data string, cond drivers.Condition) (drivers.FileInfo, error) {
	return d.Write(s.Context(), at(name), strings.NewReader(data), drivers.WriteOptions{Condition: cond})
}

func (s store) put(d drivers.DriverModel, name, data string) (unchanged drivers.Condition) {
	s.Helper()
	info, err := s.write(d, name, data, drivers.Condition{})
	s.ok(err)
	return drivers.Condition{IfMatch: []string{info.ETag}}
}

func (s store) read(d drivers.DriverModel, name string) string {
	s.Helper()
	file, err := d.Read(s.Context(), at(name), drivers.Range{})
	s.ok(err)
	data, err := io.ReadAll(file.Body)
	s.ok(errors.Join(err, file.Body.Close()))
	return string(data)
}

// app is a key holder on a hub over the store.
type app struct {
	store
	hub            http.Handler
	address, token string
}

func (s store) startHub() app {
	backend := exclusive.Wrap(s.open())
	authorizer, err := auth.New(auth.Options{RevocationCacheTime: time.Hour}, backend)
	s.ok(err)
	key, err := auth.GenerateKey()
	s.ok(err)
	token, err := key.SignToken(auth.TokenOptions{Challenge: authorizer.Challenge(), IssuedAt: time.Unix(1000, 0)})
	s.ok(err)
	return app{s, hub.New(backend, authorizer, hub.Options{Logger: s.settings().Logger}), key.Address(), token}
}

// call wants a status from "METHOD /route", to which the address and the name are added.
func (a app) call(status int, request, name, body string, headers ...string) *httptest.ResponseRecorder {
	a.Helper()
	method, route, _ := strings.Cut(request, " ")
	r := httptest.NewRequestWithContext(a.Context(), method, route+"/"+a.address+"/"+name, bytes.NewReader([]byte(body)))
	r.Header.Set("Authorization", "bearer "+a.token)
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	reply := httptest.NewRecorder()
	if a.hub.ServeHTTP(reply, r); reply.Code != status {
		a.Errorf("%s %s gives %d %s, want %d; the log has %s", request, name, reply.Code, reply.Body, status, a.log)
	}
	return reply
}

func (a app) list() string {
	a.Helper()
	var page struct{ Entries []string }
	a.ok(json.Unmarshal(a.call(202, "POST /list-files", "", "").Body.Bytes(), &page))
	return strings.Join(page.Entries, " ")
}

func isMethod(method string) func(*http.Request) bool {
	return func(r *http.Request) bool { return r.Method == method }
}

// publishes matches the request that makes an object visible.
func publishes(r *http.Request) bool {
	inParts := r.URL.Query().Has("uploadId")
	return (r.Method == http.MethodPut && !inParts) || (r.Method == http.MethodPost && inParts)
}
