package s3gw

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/minio/minio-go/v7"

	"github.com/stowhub/stowhub/drivers/exclusive"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/s3test"
	"github.com/stowhub/stowhub/s3gw/internal/checksum"
)

var oddKeys = []string{"a b+c", "100%25 sure", "é/日本語", "a=b&c?d#e;f", "~!*'()$,@:[]", `back\slash "quoted" <tag>`, "folder/", "folder"}

func eachTransport(t *testing.T, test func(*testing.T, site)) {
	for name, serve := range map[string]func(http.Handler) *httptest.Server{"plain": httptest.NewServer, "tls": httptest.NewTLSServer} {
		t.Run(name, func(t *testing.T) { test(t, newSiteOn(t, Options{}, serve, exclusive.Wrap)) })
	}
}

// Over TLS the SDK sends its checksum in an unsigned trailer.
func TestTheAWSSDKSignsEveryKeyAndChecksum(t *testing.T) {
	eachTransport(t, func(t *testing.T, s site) {
		sdk, data := s.SDK(), kit.Noise(200_000, 1)
		for i, key := range oddKeys {
			algorithm := types.ChecksumAlgorithm(checksum.Algorithms[i%len(checksum.Algorithms)])
			kit.Must(sdk.PutObject(t.Context(), &s3.PutObjectInput{
				Bucket: new("own"), Key: &key, Body: bytes.NewReader(data[i:]), ChecksumAlgorithm: algorithm, Metadata: map[string]string{"note": "two  spaces"},
			}))
			got := kit.Must(sdk.GetObject(t.Context(), &s3.GetObjectInput{Bucket: new("own"), Key: &key}))
			kit.Equal(t, bytes.Equal(kit.Must(io.ReadAll(got.Body)), data[i:]), true)
			kit.Equal(t, fmt.Sprint(got.ContentEncoding, got.ChecksumType, got.Metadata), "<nil>FULL_OBJECTmap[note:two  spaces]")

			link := kit.Must(s3.NewPresignClient(sdk).PresignGetObject(t.Context(), &s3.GetObjectInput{Bucket: new("own"), Key: &key, ResponseContentType: new("a/b; c=d e")}))
			kit.Equal(t, s.Do(kit.Must(http.NewRequest(http.MethodGet, link.URL, nil))).Header.Get("Content-Type"), "a/b; c=d e")
		}
	})
}

// Over plain HTTP minio-go signs each chunk, and then its trailer.
func TestMinIOSignsEveryKeyAndChunk(t *testing.T) {
	eachTransport(t, func(t *testing.T, s site) {
		data := kit.Noise(200_000, 1)
		for i, key := range oddKeys {
			client := s.minio(i%2 == 0)
			opts := minio.PutObjectOptions{}
			if i%2 == 0 {
				opts.Checksum = minio.ChecksumCRC32C
			}
			kit.Must(client.PutObject(t.Context(), "own", key, bytes.NewReader(data[i:]), int64(len(data)-i), opts))
			got := kit.Must(client.GetObject(t.Context(), "own", key, minio.GetObjectOptions{}))
			kit.Equal(t, bytes.Equal(kit.Must(io.ReadAll(got)), data[i:]), true)
		}
	})
}

type transportFunc func(*http.Request) (*http.Response, error)

func (f transportFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestNoByteOfABodyInChunksCanBeChanged(t *testing.T) {
	s := newSite(t, Options{})
	var sent *http.Request
	var body []byte
	recorded := s
	recorded.HTTP = &http.Client{Transport: transportFunc(func(r *http.Request) (*http.Response, error) {
		if r.Method == http.MethodPut {
			sent, body = r, kit.Must(io.ReadAll(r.Body))
			r.Body = io.NopCloser(bytes.NewReader(body))
		}
		return s.HTTP.Transport.RoundTrip(r)
	})}
	kit.Must(recorded.minio(true).PutObject(t.Context(), "own", "f", strings.NewReader("content"), 7, minio.PutObjectOptions{Checksum: minio.ChecksumCRC32C}))
	kit.Equal(t, sent.Header.Get("X-Amz-Content-Sha256"), "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER")
	s.OK("DELETE /own/f", "")
	for at := range body {
		altered, again := bytes.Clone(body), sent.Clone(t.Context())
		altered[at] ^= 1
		again.Body = io.NopCloser(bytes.NewReader(altered))
		if reply := s.Do(again); reply.Status/100 != 4 {
			// Only the white space around the trailer is free.
			kit.Equal(t, strings.TrimSpace(string(altered[at])), "")
			s.holds("f", "content")
			s.OK("DELETE /own/f", "")
		}
	}
	s.lacks("f")
}

func TestNothingIsStoredUnlessAllThatIsClaimedIsTrue(t *testing.T) {
	s := newSite(t, Options{MaxObjectBytes: 100})
	s.OK("PUT /own/f", "old")
	chunked := func(more ...string) []string {
		return append([]string{"X-Amz-Content-Sha256", "STREAMING-UNSIGNED-PAYLOAD-TRAILER", "X-Amz-Decoded-Content-Length", "3"}, more...)
	}
	trailer := chunked("X-Amz-Trailer", "x-amz-checksum-crc32")
	for _, test := range []struct {
		code, body string
		headers    []string
	}{
		{"XAmzContentSHA256Mismatch", "new", []string{"X-Amz-Content-Sha256", fmt.Sprintf("%x", sha256.Sum256(nil))}},
		{"InvalidArgument", "new", []string{"X-Amz-Content-Sha256", "STREAMING-AWS4-ECDSA-P256-SHA256-PAYLOAD"}},
		{"BadDigest", "new", []string{"Content-MD5", "1B2M2Y8AsgTpgAmY7PhCfg=="}},
		{"InvalidDigest", "new", []string{"Content-MD5", "short"}},
		{"BadDigest", "new", []string{"X-Amz-Checksum-Crc64nvme", "AAAAAAAAAAA="}},
		{"NotImplemented", "new", []string{"X-Amz-Checksum-Xxhash64", "AAAAAAAAAAA="}},
		{"BadDigest", "3\r\nnew\r\n0\r\nx-amz-checksum-crc32:AAAAAA==\r\n\r\n", trailer},
		{"BadDigest", "3\r\nnew\r\n0\r\n\r\n", trailer},
		{"IncompleteBody", "3\r\nnew\r\n", chunked()},
		{"IncompleteBody", "2\r\nne\r\n0\r\n\r\n", chunked()},
		{"IncompleteBody", "2\r\nnew\r\n0\r\n\r\n", chunked()},
		{"EntityTooLarge", strings.Repeat("x", 101), nil},
		{"EntityTooLarge", "65\r\n" + strings.Repeat("x", 101) + "\r\n0\r\n\r\n", chunked()},
		{"MetadataTooLarge", "new", []string{"X-Amz-Meta-A", strings.Repeat("x", 2048)}},
		{"InvalidArgument", "new", []string{"Content-Range", "bytes 0-2/9"}},
		{"NotImplemented", "new", []string{"X-Amz-Server-Side-Encryption", "AES256"}},
		{"NotImplemented", "new", []string{"X-Amz-Server-Side-Encryption-Customer-Algorithm", "AES256"}},
		{"NotImplemented", "new", []string{"X-Amz-Object-Lock-Mode", "COMPLIANCE"}},
		{"NotImplemented", "new", []string{"X-Amz-Write-Offset-Bytes", "3"}},
		{"NotImplemented", "new", []string{"X-Amz-Acl", "public-read-write"}},
		{"AccessDenied", "new", []string{"X-Amz-Expected-Bucket-Owner", "bob"}},
	} {
		s.Refused(test.code, "PUT /own/f", test.body, test.headers...)
	}
	for _, operation := range []string{"PUT /own/f?retention", "PUT /own/f?newFeature", "DELETE /own/f?newFeature", "DELETE /own?website", "PUT /own/f?x-amz-server-side-encryption=AES256&renameObject"} {
		s.Refused("NotImplemented", operation, "new")
	}
	s.holds("f", "old")
}

func TestASignatureCoversItsRequestAlone(t *testing.T) {
	s := newSite(t, Options{})
	s.OK("PUT /own/secret", "secret")
	for want, alter := range map[string]func(*http.Request){
		"SignatureDoesNotMatch path":   func(r *http.Request) { r.URL.Path = "/own/secret" },
		"SignatureDoesNotMatch query":  func(r *http.Request) { r.URL.RawQuery = "tagging" },
		"SignatureDoesNotMatch method": func(r *http.Request) { r.Method = http.MethodDelete },
		"SignatureDoesNotMatch host":   func(r *http.Request) { r.Host = "other" },
		"AccessDenied source":          func(r *http.Request) { r.Header.Set("X-Amz-Copy-Source", "own/secret") },
		"AccessDenied ACL":             func(r *http.Request) { r.Header.Set("X-Amz-Acl", "public-read") },
	} {
		link := kit.Must(s.minio(false).PresignedPutObject(t.Context(), "own", "f", time.Hour))
		for _, request := range []*http.Request{s.Request("PUT /own/f", nil), kit.Must(http.NewRequest(http.MethodPut, link.String(), nil))} {
			query := request.URL.RawQuery
			if alter(request); request.URL.RawQuery != query {
				request.URL.RawQuery += "&" + query
			}
			if got := s.Do(request).Element("Code"); got != strings.Fields(want)[0] {
				t.Errorf("got %q, want %s", got, want)
			}
		}
	}
	s.lacks("f")
	s.as("nobody").Refused("InvalidAccessKeyId", "GET /own/secret", "")
	s.as("gaia_1_0_0__0").Refused("SignatureDoesNotMatch", "GET /own/secret", "")
	s.as("").Refused("InvalidRequest", "GET /own/secret", "", "Authorization", "AWS ann-key:old")
	_, err := s.as("bob-key").SDK().GetObject(t.Context(), &s3.GetObjectInput{Bucket: new("own"), Key: new("secret")})
	kit.Equal(t, s3test.Code(err), "AccessDenied")
}

func TestABucketCanBeAHost(t *testing.T) {
	s := newSite(t, Options{Domain: "s3.test"})
	s.OK("PUT /own/in/f", "x")
	address := strings.TrimPrefix(s.Endpoint, "http://")
	s.HTTP = &http.Client{Transport: &http.Transport{DisableKeepAlives: true, DialContext: func(_ context.Context, network, _ string) (net.Conn, error) { return net.Dial(network, address) }}}
	for endpoint, path := range map[string]string{"http://own.s3.test:9000": "/in/f", "http://s3.test": "/own/in/f"} {
		s.Endpoint = endpoint
		kit.Equal(t, s.OK("GET "+path, "").Body, "x")
	}
}
