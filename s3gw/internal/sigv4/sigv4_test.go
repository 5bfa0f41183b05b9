package sigv4

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"
	"unicode"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"

	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

var (
	signedAt = time.Date(2026, 1, 31, 12, 0, 0, 0, time.UTC)
	keys     = aws.Credentials{AccessKeyID: "id", SecretAccessKey: "secret"}
	signer   = v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
)

func verify(r *http.Request, secret string, now time.Time) string {
	claim, err := Parse(r, r.URL.Query(), now)
	if claim != nil && err == nil {
		err = NewVerifier().Verify(claim, secret, r, r.URL.Query())
	}
	if refusal, ok := errors.AsType[*s3err.Error](err); ok {
		return refusal.Name
	}
	return fmt.Sprint(claim != nil, err)
}

const verified = "true <nil>"

func TestASignatureHoldsOnlyInItsTime(t *testing.T) {
	inHeader := httptest.NewRequest(http.MethodGet, "http://hub/b/k", nil)
	kit.Check(t, signer.SignHTTP(t.Context(), keys, inHeader, emptySHA256, "s3", "any", signedAt))
	presigned := func(seconds int) *http.Request {
		link, _, err := signer.PresignHTTP(t.Context(), keys, httptest.NewRequest(http.MethodGet, fmt.Sprint("http://hub/b/k?X-Amz-Expires=", seconds), nil), Unsigned, "s3", "any", signedAt)
		kit.Check(t, err)
		return httptest.NewRequest(http.MethodGet, link, nil)
	}
	for _, test := range []struct {
		request *http.Request
		after   time.Duration
		want    string
	}{
		{inHeader, 14 * time.Minute, verified}, {inHeader, 16 * time.Minute, "RequestTimeTooSkewed"}, {inHeader, -16 * time.Minute, "RequestTimeTooSkewed"},
		{presigned(3600), 59 * time.Minute, verified}, {presigned(3600), 61 * time.Minute, "AccessDenied"}, {presigned(3600), -time.Hour, "AccessDenied"},
		{presigned(604801), 0, "AccessDenied"},
	} {
		kit.Equal(t, verify(test.request, "secret", signedAt.Add(test.after)), test.want)
	}
}

// Whatever the SDK signs verifies, and only with its secret.
func FuzzAgainstTheSDK(f *testing.F) {
	f.Add("a b+c/é%2F", "prefix", "a/b c+d&e=~", "two  spaces")
	f.Add("", "", "", "")
	f.Fuzz(func(t *testing.T, key, name, value, header string) {
		if strings.HasPrefix(name, "X-Amz-") || Escape(name, false) != name || strings.TrimSpace(header) != header || strings.ContainsFunc(header, unicode.IsControl) {
			t.Skip()
		}
		r := httptest.NewRequest(http.MethodGet, "http://hub/b/"+Escape(key, true)+"?"+url.Values{name: {value}, "z": {""}}.Encode(), nil)
		r.Header.Set("X-Amz-Meta-Note", header)
		kit.Check(t, signer.SignHTTP(t.Context(), keys, r, emptySHA256, "s3", "any", signedAt))
		kit.Equal(t, verify(r, "secret", signedAt), verified)
		kit.Equal(t, verify(r, "another", signedAt), "SignatureDoesNotMatch")
	})
}

func FuzzParse(f *testing.F) {
	f.Add("AWS4-HMAC-SHA256 Credential=id/20260131/r/s3/aws4_request, SignedHeaders=host;x-amz-date, Signature=00", "20260131T120000Z", "")
	f.Add("", "", "X-Amz-Algorithm=AWS4-HMAC-SHA256&X-Amz-Credential=id%2F20260131%2Fr%2Fs3%2Faws4_request&X-Amz-Date=20260131T120000Z&X-Amz-Expires=9&X-Amz-SignedHeaders=host&X-Amz-Signature=00")
	f.Fuzz(func(t *testing.T, authorization, date, query string) {
		r := httptest.NewRequest(http.MethodGet, "http://hub/b/k", nil)
		r.Header["Authorization"], r.Header["X-Amz-Date"], r.URL.RawQuery = []string{authorization}, []string{date}, query
		if got := verify(r, "secret", signedAt); strings.HasPrefix(got, "true") {
			t.Fatalf("a made-up signature gives %s", got)
		}
	})
}

func FuzzChunks(f *testing.F) {
	f.Add([]byte("3\r\nabc\r\n0\r\nx-amz-checksum-crc32:AAAAAA==\r\n\r\n"), uint8(1))
	f.Add([]byte("3;chunk-signature=00\r\nabc\r\n0;chunk-signature=00\r\n\r\n"), uint8(7))
	f.Add([]byte("ffffffffffffffff\r\n"), uint8(0))
	f.Fuzz(func(t *testing.T, data []byte, size uint8) {
		if _, err := io.ReadAll(NewChunks(bytes.NewReader(data), &Claim{payload: signedChunks, key: []byte("key")})); err == nil {
			t.Fatal("made-up chunks verify")
		}
		var encoded bytes.Buffer
		for chunk := range slices.Chunk(data, int(size)+1) {
			fmt.Fprintf(&encoded, "%x\r\n%s\r\n", len(chunk), chunk)
		}
		if _, err := io.ReadAll(NewChunks(bytes.NewReader(encoded.Bytes()), nil)); err == nil {
			t.Fatal("a body with no last chunk ends well")
		}
		encoded.WriteString("0\r\n\r\n")
		kit.Equal(t, string(kit.Must(io.ReadAll(NewChunks(iotest.HalfReader(&encoded), nil)))), string(data))
	})
}
