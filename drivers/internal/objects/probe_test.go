package objects_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/container"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/sas"
	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/azure"
	"github.com/stowhub/stowhub/drivers/internal/objects"
	"github.com/stowhub/stowhub/drivers/s3"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

func (s store) refused(d *objects.Driver, err error) func(want string) {
	return func(want string) {
		s.Helper()
		if d != nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), s.secret) {
			s.Errorf("got %v, want %q and no secret", err, want)
		}
	}
}

func TestAFailedStartSaysWhichSettingIsWrong(t *testing.T) {
	eachDriver(t, func(s store) {
		wrongKey := s
		wrongKey.secret = "d3Jvbmc="
		wrongKey.refused(wrongKey.tryOpen())("the credentials are wrong")

		nobody := s
		nobody.url = "http://" + testservers.FreeAddress(s)
		s.refused(nobody.tryOpen())("no object store answers at the endpoint " + nobody.url)

		// A bare host name means HTTPS, which this server does not speak.
		bare := s
		bare.url = strings.TrimPrefix(s.url, "http://")
		s.refused(bare.tryOpen())("endpoint https://127.0.0.1")

		website := httptest.NewServer(http.NotFoundHandler())
		defer website.Close()
		nobody.url = website.URL
		s.refused(nobody.tryOpen())("check the endpoint")

		readOnly, proxy := s.proxied()
		s.open()
		proxy.Once(publishes, testservers.Refuse(403, "AccessDenied"))
		s.refused(readOnly.tryOpen())("may not write to")
	})
}

func TestANewBucketIsPrivateAndAPublicOneIsNoticed(t *testing.T) {
	eachDriver(t, func(s store) {
		d := s.open()
		s.put(d, "f", "x")
		reply, err := http.Get(s.url + "/" + s.bucket + "/" + at("f").String())
		s.ok(errors.Join(err, reply.Body.Close()))
		page, err := d.List(s.Context(), drivers.StateBucket, drivers.ListOptions{})
		s.ok(err)
		if reply.StatusCode < 400 || d.ExposesRecords() || len(page.Files) > 0 || s.log.Len() > 0 {
			s.Errorf("a stranger gets %d; the probe left %v and logged %q", reply.StatusCode, page.Files, s.log)
		}
		if s.driver == "azure" {
			_, err = s.rawAzure().SetAccessPolicy(s.Context(), &container.SetAccessPolicyOptions{Access: new(container.PublicAccessTypeBlob)})
		} else {
			err = s.rawS3().SetBucketPolicy(s.Context(), s.bucket,
				`{"Version":"2012-10-17","Statement":[{"Effect":"Allow","Principal":"*","Action":"s3:GetObject","Resource":"arn:aws:s3:::`+s.bucket+`/*"}]}`)
		}
		if s.ok(err); !s.open().ExposesRecords() {
			s.Error("a public bucket passes for private")
		}
	})
}

// dropConditions makes versitygw a store that ignores them. It signs the changed request anew.
func dropConditions(from func(*http.Request) bool) testservers.Fault {
	signer := v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
	return func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if from(r) && r.Header.Get("If-Match")+r.Header.Get("If-None-Match") != "" {
			for _, name := range []string{"If-Match", "If-None-Match", "Authorization"} {
				r.Header.Del(name)
			}
			keys := aws.Credentials{AccessKeyID: testservers.AccessKey, SecretAccessKey: testservers.SecretKey}
			if err := signer.SignHTTP(r.Context(), keys, r, r.Header.Get("X-Amz-Content-Sha256"), "s3", "us-east-1", time.Now()); err != nil {
				panic(err)
			}
		}
		pass.ServeHTTP(w, r)
	}
}

func TestAStoreThatDoesNotCheckConditions(t *testing.T) {
	t.Parallel()
	server := testservers.S3(t)
	for name, test := range map[string]struct {
		driver string
		fault  testservers.Fault
	}{
		"ignores them":            {"aws", dropConditions(func(*http.Request) bool { return true })},
		"ignores them with parts": {"minio", dropConditions(isMethod(http.MethodPost))},
		"rejects them": {"minio", func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			if r.Header.Get("If-Match") != "" {
				testservers.Refuse(501, "NotImplemented")(w, r, pass)
			} else {
				pass.ServeHTTP(w, r)
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s, proxy := newStore(t, test.driver, server).proxied()
			proxy.Set(test.fault)
			if s.open(); !strings.Contains(s.log.String(), "only one hub is safe") {
				t.Errorf("the log has no warning: %s", s.log)
			}
			if name != "ignores them with parts" {
				s.conforms()
			}
		})
	}
}

func TestS3RequestsSuitOtherStores(t *testing.T) {
	t.Parallel()
	server := testservers.S3(t, "--region", "eu-west-2")
	for driver, open := range map[string]func(*testing.T, s3.Options) (*objects.Driver, error){
		"aws":   func(t *testing.T, opts s3.Options) (*objects.Driver, error) { return s3.OpenAWS(t.Context(), opts) },
		"minio": func(t *testing.T, opts s3.Options) (*objects.Driver, error) { return s3.OpenMinIO(t.Context(), opts) },
	} {
		t.Run(driver, func(t *testing.T) {
			s, proxy := newStore(t, driver, server).proxied()
			opts := s.s3Options()
			// minio-go finds the region in the refusal by itself.
			if driver == "aws" {
				s.refused(open(t, opts))("in another region")
			}

			acls := make(chan string, 100)
			proxy.Set(func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
				for name, values := range r.Header {
					if strings.Contains(name, "Checksum") || name == "X-Amz-Trailer" || strings.HasPrefix(values[0], "STREAMING") {
						t.Errorf("%s sends %s: %s", r.Method, name, values)
					}
				}
				if acl := r.Header.Get("X-Amz-Acl"); acl != "" && !strings.Contains(r.URL.Path, "/probe-") {
					acls <- acl + " " + strings.TrimPrefix(r.URL.Path, "/"+s.bucket)
				}
				// As Amazon does, when it is asked in the wrong region.
				w.Header().Set("X-Amz-Bucket-Region", "eu-west-2")
				pass.ServeHTTP(w, r)
			})
			opts.ACL = "public-read"
			d, err := open(t, opts)
			s.ok(err)
			s.put(d, "f", kit.NoiseString(pastOnePart, 0))
			s.read(d, "f")
			s.ok(d.Close())
			s.same(<-acls, "public-read /1address/f")
		})
	}
}

func TestS3CredentialsFromTheEnvironment(t *testing.T) {
	s := newStore(t, "aws", testservers.S3(t))
	opts := s3.Options{Settings: s.settings(), Endpoint: s.url}
	s.refused(s3.OpenAWS(t.Context(), opts))("no credentials could be obtained")
	s.refused(s3.OpenMinIO(t.Context(), opts))("no credentials could be obtained")
	t.Setenv("AWS_ACCESS_KEY_ID", testservers.AccessKey)
	t.Setenv("AWS_SECRET_ACCESS_KEY", testservers.SecretKey)
	written, err := s3.OpenAWS(t.Context(), opts)
	s.ok(err)
	read, err := s3.OpenMinIO(t.Context(), opts)
	s.ok(err)
	s.put(written, "f", "x")
	s.same(s.read(read, "f"), "x")
}

func TestAzureCredentials(t *testing.T) {
	t.Parallel()
	s := newStore(t, "azure", testservers.Azure(t))
	s.put(s.open(), "f", "x")
	signed, err := s.rawAzure().GetSASURL(sas.ContainerPermissions{Read: true, Create: true, Write: true, Delete: true, List: true}, time.Now().Add(time.Hour), nil)
	s.ok(err)
	_, signature, _ := strings.Cut(signed, "?")
	open := func(opts azure.Options) (*objects.Driver, error) {
		opts.Settings = s.settings()
		return azure.Open(t.Context(), opts)
	}
	for _, credentials := range []string{"AccountName=" + testservers.AzureAccount + ";AccountKey=" + s.secret, "SharedAccessSignature=" + signature} {
		d, err := open(azure.Options{ConnectionString: "BlobEndpoint=" + s.url + ";" + credentials})
		s.ok(err)
		s.same(s.read(d, "f"), "x")
	}
	s.refused(open(azure.Options{ConnectionString: s.secret}))("azCredentials.connectionString needs")
	s.refused(open(azure.Options{}))("needs azCredentials.accountName")
	s.refused(open(azure.Options{Endpoint: s.url}))("needs an https:// endpoint")
	s.refused(open(azure.Options{Endpoint: "https://" + testservers.FreeAddress(t)}))("no credentials could be obtained")

	query, err := url.ParseQuery(signature)
	s.ok(err)
	s.secret = url.QueryEscape(query.Get("sig"))
	s.refused(open(azure.Options{ConnectionString: "BlobEndpoint=http://" + testservers.FreeAddress(t) + ";SharedAccessSignature=" + signature}))("no object store answers")
}
