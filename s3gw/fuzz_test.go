package s3gw

import (
	"encoding/base64"
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

func wantRefusal(t *testing.T, err error) {
	if refusal, ok := errors.AsType[*s3err.Error](err); err != nil && (!ok || refusal.Code == s3err.InternalError) {
		t.Fatalf("%v is no refusal", err)
	}
}

func FuzzXML(f *testing.F) {
	f.Add([]byte("<Delete><Quiet>true</Quiet><Object><Key>a</Key></Object></Delete>"))
	f.Add([]byte(`<CompleteMultipartUpload><Part><PartNumber>1</PartNumber><ETag>"ab"</ETag></Part></CompleteMultipartUpload>`))
	f.Add([]byte("<Tagging><TagSet><Tag><Key>a&amp;b</Key><Value>=</Value></Tag></TagSet></Tagging>"))
	f.Add([]byte(rules("<Filter><Prefix>a</Prefix></Filter><Expiration><Days>1</Days></Expiration>")))
	f.Add([]byte(`<!DOCTYPE a [<!ENTITY e SYSTEM "file:///etc/passwd">]><Delete>&e;</Delete>`))
	f.Fuzz(func(t *testing.T, text []byte) {
		_, err := decodeXML[deleteRequest](text)
		wantRefusal(t, err)
		completion, err := decodeXML[completeRequest](text)
		wantRefusal(t, err)
		_, err = etagOfParts(completion.Parts)
		wantRefusal(t, err)
		_, err = parseLifecycle(text)
		wantRefusal(t, err)
		sent, err := decodeXML[sentTagging](text)
		wantRefusal(t, err)
		kept, err := encodeTags(sent.TagSet.Tags, maxObjectTags)
		wantRefusal(t, err)
		for _, tag := range sent.TagSet.Tags {
			if err == nil && drivers.Metadata(kept).Values()[tag.Key] != tag.Value {
				t.Fatalf("%q does not keep %q", kept, tag)
			}
		}
	})
}

func FuzzPolicies(f *testing.F) {
	f.Add([]byte(policyOf("")))
	f.Add([]byte(`{"expiration": "2200-01-01T00:00:00Z", "conditions": [{"bucket": "own"}, ["starts-with", "$key", "in/"], ["content-length-range", 1, "9"]]}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		_, err := parsePolicy(text, "own")
		wantRefusal(t, err)
		_, err = enforcePolicy(base64.StdEncoding.EncodeToString(text), http.Header{"Key": {"in/f"}}, "own", time.Unix(0, 0))
		if wantRefusal(t, err); err == nil && !strings.Contains(strings.ToLower(string(text)), "key") && !strings.Contains(string(text), `\u`) {
			t.Fatal("a policy that does not speak of the key lets it by")
		}
	})
}

// An address's owner can give a file any metadata.
func FuzzLayout(f *testing.F) {
	f.Add("etag=a-3&parts=5x2.1x1&checksum=CRC32%3Aa&partsums=AAAAAAAAAAAAAAAA", int64(11))
	f.Add("etag=a-2&parts=5x99999999999.-5x-1", int64(5))
	f.Fuzz(func(t *testing.T, metadata string, size int64) {
		var end int64
		parts := storedParts(drivers.FileInfo{Size: size, Metadata: drivers.Metadata(metadata)})
		for _, part := range parts {
			end += part.size
		}
		if len(parts) > maxParts || (parts != nil && end != size) {
			t.Fatalf("%d parts of %d bytes", len(parts), end)
		}
	})
}
