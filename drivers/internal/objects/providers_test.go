package objects_test

import (
	"context"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/s3"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

// eachS3Driver runs test for aws and minio, behind a proxy.
func eachS3Driver(t *testing.T, test func(store, *testservers.Proxy)) {
	t.Parallel()
	url := testservers.S3(t)
	for _, driver := range []string{"aws", "minio"} {
		t.Run(driver, func(t *testing.T) { test(newStore(t, driver, url).proxied()) })
	}
}

// resetEarly breaks the connection with the body unread, as a store does that refuses by the headers.
func resetEarly(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
	if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
		_ = conn.(*net.TCPConn).SetLinger(0)
		_ = conn.Close()
	}
}

func TestAWriteThatIsCutShortIsNotInDoubt(t *testing.T) {
	eachDriver(t, func(s store) {
		s, proxy := s.proxied()
		// It is more than the sockets hold, and one part.
		d, data := s.open(), kit.NoiseString(8<<20, 0)
		unchanged := s.put(d, "f", "kept")
		proxy.Set(func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			if publishes(r) {
				resetEarly(w, r, pass)
			} else {
				pass.ServeHTTP(w, r)
			}
		})
		for name, unmet := range map[string]drivers.Condition{"f": {IfAbsent: true}, "missing": unchanged} {
			if _, err := s.write(d, name, data, unmet); !errors.As(err, new(*drivers.PreconditionError)) {
				s.Errorf("%+v gave %v", unmet, err)
			}
		}
		proxy.Once(publishes, resetEarly)
		_, err := s.write(d, "f", data, unchanged)
		s.ok(err)
	})
}

func TestAListingWithoutATokenGoesOnFromItsLastKey(t *testing.T) {
	token := regexp.MustCompile(`<NextContinuationToken>[^<]*</NextContinuationToken>`)
	eachS3Driver(t, func(s store, proxy *testservers.Proxy) {
		d, buckets, names := s.open(), []string{"1a", "1a-auth", "1a0", "1address", "1b"}, []string{"a b", "a+b", "c/d", "e", "\u00e9"}
		for i, name := range names {
			s.put(d, name, "")
			_, err := d.Write(s.Context(), drivers.Path{Bucket: buckets[i], Name: "e"}, strings.NewReader(""), drivers.WriteOptions{})
			s.ok(err)
		}
		for _, knowsStartAfter := range []bool{true, false} {
			proxy.Set(func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
				query := r.URL.Query()
				if query.Set("max-keys", "2"); !knowsStartAfter {
					query.Del("start-after")
				}
				r.URL.RawQuery = query.Encode()
				testservers.SignAgain(r)
				relay(w, r, pass, func(body string) string { return token.ReplaceAllString(body, "") }, true)
			})
			var gotNames, gotBuckets []string
			for file, err := range drivers.Files(s.Context(), d, at("").Bucket, "") {
				s.ok(err)
				gotNames = append(gotNames, file.Name)
			}
			for bucket, err := range d.Buckets(s.Context()) {
				s.ok(err)
				gotBuckets = append(gotBuckets, bucket)
			}
			slices.Sort(gotBuckets)
			s.same(fmt.Sprint(gotNames, gotBuckets), fmt.Sprint(names, buckets))
		}
		entries := regexp.MustCompile(`(?s)<Contents>.*</Contents>`)
		proxy.Set(func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			relay(w, r, pass, func(body string) string { return entries.ReplaceAllString(token.ReplaceAllString(body, ""), "") }, true)
		})
		_, err := d.List(s.Context(), at("").Bucket, drivers.ListOptions{Limit: 1})
		s.fails(err, drivers.ErrUnavailable)
	})
}

func TestAStoreThatNormalizesNamesIsChangedByOneSpellingOnly(t *testing.T) {
	eachS3Driver(t, func(s store, proxy *testservers.Proxy) {
		if s.open().Properties().NormalizesNames {
			s.Error("a store that keeps spellings apart is taken for one that does not")
		}
		proxy.Set(testservers.NormalizeKeys)
		d := s.open()
		for name, other := range map[string]string{"donn\u00e9es": "donne\u0301es", "Keys": "\u212aeys"} {
			s.put(d, name, "kept")
			_, err := s.write(d, other, "other", drivers.Condition{})
			for _, err := range []error{err, d.Delete(s.Context(), at(other)), d.Rename(s.Context(), at(other), "moved"), d.Rename(s.Context(), at(name), other)} {
				s.fails(err, drivers.ErrBadPath)
			}
			s.same(s.read(d, name)+s.read(d, other), "keptkept")
		}
	})
}

func TestAnACLThatTheBucketRefusesStopsTheStart(t *testing.T) {
	eachS3Driver(t, func(s store, proxy *testservers.Proxy) {
		open := map[string]func(context.Context, s3.Options) (*s3.Driver, error){"aws": s3.OpenAWS, "minio": s3.OpenMinIO}[s.driver]
		opts := s.s3Options()
		opts.ACL = "public-read"
		for _, refusal := range []testservers.Fault{testservers.Refuse(400, "AccessControlListNotSupported"), testservers.Refuse(403, "AccessDenied")} {
			proxy.Once(func(r *http.Request) bool { return r.Header.Get("X-Amz-Acl") != "" }, refusal)
			if _, err := open(s.Context(), opts); err == nil || !strings.Contains(err.Error(), "Object Ownership") {
				s.Errorf("got %v", err)
			}
		}
	})
}

func TestAStoreThatRewritesAcceptEncoding(t *testing.T) {
	eachS3Driver(t, func(s store, proxy *testservers.Proxy) {
		proxy.Set(func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			if r.Header.Set("Accept-Encoding", r.Header.Get("Accept-Encoding")+",gzip(gfe)"); r.URL.Query().Has("x-id") {
				s.Errorf("%s has x-id", r.URL)
			}
			pass.ServeHTTP(w, r)
		})
		d, data := s.open(), kit.NoiseString(pastOnePart, 0)
		s.put(d, "a b+c", data)
		s.same(s.read(d, "a b+c"), data)
	})
}

func TestAnUnmetConditionInsideA200(t *testing.T) {
	eachS3Driver(t, func(s store, proxy *testservers.Proxy) {
		d := s.open()
		s.put(d, "f", "kept")
		proxy.Set(func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			if publishes(r) {
				testservers.Refuse(200, "PreconditionFailed")(w, r, pass)
			} else {
				pass.ServeHTTP(w, r)
			}
		})
		if _, err := s.write(d, "f", kit.NoiseString(pastOnePart, 0), drivers.Condition{IfAbsent: true}); !errors.As(err, new(*drivers.PreconditionError)) {
			s.Errorf("got %v", err)
		}
	})
}

func TestTheFoldersOfAHierarchicalNamespaceAreNoFiles(t *testing.T) {
	t.Parallel()
	s, proxy := newStore(t, "azure", testservers.Azure(t)).proxied()
	d := s.open()
	s.put(d, "pets", "")
	s.put(d, "pets/empty", "")
	for _, mark := range [][2]string{{"<Properties>", "<ResourceType>directory</ResourceType>"}, {"<Metadata>", "<hdi_isfolder>true</hdi_isfolder>"}} {
		entry := regexp.MustCompile(`(?s)/pets</Name>.*?` + mark[0])
		proxy.Set(func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			if strings.HasSuffix(r.URL.Path, "/pets") {
				w.Header().Set("X-Ms-Meta-Hdi_isfolder", "true")
			}
			relay(w, r, pass, func(body string) string { return entry.ReplaceAllString(body, "${0}"+mark[1]) }, r.Method != http.MethodHead)
		})
		page, err := d.List(t.Context(), at("").Bucket, drivers.ListOptions{})
		if s.ok(err); len(page.Files) != 1 || page.Files[0].Name != "pets/empty" {
			t.Errorf("with %s the listing is %+v", mark[1], page.Files)
		}
	}
	_, err := d.Read(t.Context(), at("pets"), drivers.Range{})
	s.fails(err, drivers.ErrNotFound)
	s.fails(d.Delete(t.Context(), at("pets")), drivers.ErrNotFound)
}

func TestAPrivateCertificateAuthority(t *testing.T) {
	secure := httptest.NewUnstartedServer(testservers.NewProxy(t, testservers.S3(t)))
	secure.Config.ErrorLog = log.New(io.Discard, "", 0)
	secure.StartTLS()
	defer secure.Close()
	bundle, profile := filepath.Join(t.TempDir(), "ca.pem"), filepath.Join(t.TempDir(), "config")
	for file, text := range map[string][]byte{
		bundle: pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw}), profile: []byte("[default]\nca_bundle = " + bundle),
	} {
		newStore(t, "", "").ok(os.WriteFile(file, text, 0o600))
	}
	for _, driver := range []string{"aws", "minio"} {
		for file, cause := range map[string]string{"": "unknown authority", profile: "holds no certificate", bundle + "x": "AWS_CA_BUNDLE: open", bundle: "<nil>"} {
			t.Setenv("AWS_CA_BUNDLE", file)
			if _, err := newStore(t, driver, secure.URL).tryOpen(); !strings.Contains(fmt.Sprint(err), cause) {
				t.Errorf("%s with %q: got %v, want %s", driver, file, err, cause)
			}
		}
	}
	t.Setenv("AWS_CA_BUNDLE", "")
	t.Setenv("AWS_CONFIG_FILE", profile)
	newStore(t, "aws", secure.URL).open()
}
