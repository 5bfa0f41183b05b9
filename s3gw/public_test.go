package s3gw

import (
	"bytes"
	"errors"
	"fmt"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/s3test"
)

func policyOf(statement string) string {
	return `{"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject", "Resource": "arn:aws:s3:::own/site/*"` + statement + `}]}`
}

func TestWhatIsPublic(t *testing.T) {
	s := newSite(t, Options{})
	for key, acl := range map[string]string{"site/plain": "", "plain": "", "open": "public-read", "shut": "private"} {
		s.OK("PUT /own/"+key, "x", "X-Amz-Acl", acl)
	}
	want := func(statuses string) {
		t.Helper()
		for _, outsider := range []site{s.as(""), s.as("bob-key")} {
			var got []int
			for _, call := range []string{"GET /own/site/plain", "GET /own/site/missing", "GET /own/plain", "HEAD /own/open", "GET /own/shut", "GET /own/missing", "GET /own"} {
				got = append(got, outsider.Send(call, "").Status)
			}
			kit.Equal(t, fmt.Sprint(got), "["+statuses+"]")
			for _, call := range []string{"PUT /own/open", "DELETE /own/open", "GET /own/open?tagging", "GET /own?uploads", "GET /own?versions", "GET /own/open?versionId=null", "PUT /own?acl"} {
				outsider.Refused("AccessDenied", call, "")
			}
			// Neither a range nor a condition tells of what is kept from it.
			outsider.Refused("AccessDenied", "GET /own/shut", "", "Range", "bytes=9-")
			outsider.Refused("AccessDenied", "GET /own/shut", "", "If-None-Match", "*")
			outsider.Refused("AccessDenied", "GET /own/shut?partNumber=5", "")
		}
	}
	want("403 403 403 200 403 403 403")
	s.OK("PUT /own?policy", policyOf(""))
	want("200 404 403 200 403 403 403")
	s.OK("DELETE /own?policy", "")
	s.OK("PUT /own?acl", "", "X-Amz-Acl", "public-read")
	want("200 404 200 200 403 404 200")
	kit.Equal(t, strings.Count(s.as("").OK("GET /own", "").Body, "<ETag>"), 3)
	s.OK("PUT /own?acl", s.OK("GET /own/shut?acl", "").Body)
	s.OK("PUT /own/open?acl", "", "X-Amz-Acl", "private")
	want("403 403 403 403 403 403 403")

	bob := s.as("bob-key")
	bob.OK("PUT /bobs", "")
	for _, source := range []string{"own/shut", "own/missing"} {
		bob.Refused("AccessDenied", "PUT /bobs/f", "", "X-Amz-Copy-Source", source)
	}
	s.OK("PUT /own/open", "x", "X-Amz-Acl", "public-read")
	s.OK("PUT /own/copy", "", "X-Amz-Copy-Source", "own/open")
	bob.Refused("AccessDenied", "GET /own/copy", "")
}

func TestAPolicyThatSaysMoreIsRefused(t *testing.T) {
	s := newSite(t, Options{})
	for policy, code := range map[string]string{
		policyOf(`, "Condition": {"IpAddress": {"aws:SourceIp": "10.0.0.0/8"}}`): "NotImplemented",
		policyOf(`, "NotResource": "arn:aws:s3:::own/site/secret"`):              "NotImplemented",
		strings.Replace(policyOf(""), "Allow", "Deny", 1):                        "NotImplemented",
		strings.Replace(policyOf(""), `"*"`, `{"AWS": "bob"}`, 1):                "NotImplemented",
		strings.Replace(policyOf(""), "GetObject", "*", 1):                       "NotImplemented",
		strings.Replace(policyOf(""), ":own/", ":other/", 1):                     "MalformedPolicy",
		"{": "MalformedPolicy",
	} {
		s.Refused(code, "PUT /own?policy", policy)
	}
	s.Refused("NoSuchBucketPolicy", "GET /own?policy", "")
}

func TestPatterns(t *testing.T) {
	for test, want := range map[[2]string]bool{
		{"*", ""}: true, {"a", "a"}: true, {"a", "ab"}: false, {"a*", "ab"}: true, {"a*a", "a"}: false, {"*.jpg", "a/b.jpg"}: true,
		{"a*b*c", "acbc"}: true, {"a*b*c", "acb"}: false, {"https://*.example", "https://example"}: false,
	} {
		if s3access.Matches(test[0], test[1]) != want {
			t.Errorf("%q should give %t", test, want)
		}
	}
}

func TestAFormIsHeldToItsPolicy(t *testing.T) {
	s := newSite(t, Options{})
	post := func(lifetime time.Duration, content string, changed ...string) s3test.Reply {
		policy := minio.NewPostPolicy()
		kit.Check(t, errors.Join(policy.SetBucket("own"), policy.SetKeyStartsWith("in/"), policy.SetExpires(time.Now().Add(lifetime)),
			policy.SetContentTypeStartsWith("image/"), policy.SetContentLengthRange(2, 5), policy.SetUserMetadata("by", "form")))
		target, fields, err := s.minio(false).PresignedPostPolicy(t.Context(), policy)
		kit.Check(t, err)
		fields["key"], fields["Content-Type"] = "in/${filename}", "image/png"
		for i := 0; i < len(changed); i += 2 {
			fields[changed[i]] = changed[i+1]
		}
		var body bytes.Buffer
		form := multipart.NewWriter(&body)
		for name, value := range fields {
			kit.Check(t, form.WriteField(name, value))
		}
		kit.Must(kit.Must(form.CreateFormFile("file", "a.png")).Write([]byte(content)))
		kit.Check(t, form.Close())
		request := kit.Must(http.NewRequest(http.MethodPost, target.String(), &body))
		request.Header.Set("Content-Type", form.FormDataContentType())
		request.Header.Set("X-Amz-Acl", "public-read")
		return s.Do(request)
	}
	for want, reply := range map[string]s3test.Reply{
		"AccessDenied expired":   post(-time.Minute, "abc"),
		"AccessDenied key":       post(time.Hour, "abc", "key", "out/a.png"),
		"AccessDenied type":      post(time.Hour, "abc", "Content-Type", "image/png, text/html"),
		"AccessDenied extra":     post(time.Hour, "abc", "acl", "public-read"),
		"AccessDenied no policy": post(time.Hour, "abc", "policy", ""),
		"SignatureDoesNotMatch":  post(time.Hour, "abc", "policy", "e30="),
		"InvalidObjectName":      post(time.Hour, "abc", "key", "in/../out"),
		"EntityTooSmall":         post(time.Hour, "a"),
		"EntityTooLarge":         post(time.Hour, "abcdef"),
		"MalformedPOSTRequest":   post(time.Hour, "abc", "x-ignore-this", strings.Repeat("x", maxFormBytes)),
	} {
		if reply.Element("Code") != strings.Fields(want)[0] {
			t.Errorf("got %s, want %s", reply.Body, want)
		}
	}
	kit.Equal(t, s.OK("GET /own?list-type=2", "").Element("KeyCount"), "0")
	kit.Equal(t, post(time.Hour, "abc").Status, http.StatusNoContent)
	got := s.OK("GET /own/in/a.png", "")
	kit.Equal(t, got.Body+got.Header.Get("Content-Type")+got.Header.Get("X-Amz-Meta-By"), "abcimage/pngform")
	s.as("").Refused("AccessDenied", "GET /own/in/a.png", "")
}
