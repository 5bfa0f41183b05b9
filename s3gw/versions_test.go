package s3gw

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func (s site) setVersioning(status string) {
	s.OK("PUT /own?versioning", "<VersioningConfiguration><Status>"+status+"</Status></VersioningConfiguration>")
}

// history lists one entry a page: a key's content, a dash for a marker, or a common prefix. A star marks the latest.
func (s site) history(delimiter string) string {
	var listed []string
	latest := map[bool]string{true: "*"}
	for pages := s3.NewListObjectVersionsPaginator(s.SDK(), &s3.ListObjectVersionsInput{Bucket: new("own"), Delimiter: &delimiter, MaxKeys: new(int32(1))}); pages.HasMorePages(); {
		page := kit.Must(pages.NextPage(s.T.Context()))
		for _, v := range page.Versions {
			listed = append(listed, s.OK("GET /own/"+*v.Key+"?versionId="+*v.VersionId, "").Body+latest[*v.IsLatest])
		}
		for _, marker := range page.DeleteMarkers {
			listed = append(listed, "-"+latest[*marker.IsLatest])
		}
		for _, folder := range page.CommonPrefixes {
			listed = append(listed, *folder.Prefix)
		}
	}
	return strings.Join(listed, " ")
}

func TestVersioningFromOffToOnToSuspended(t *testing.T) {
	s := newSite(t, Options{})
	s.OK("PUT /own/f", "null1")
	s.setVersioning("Enabled")
	first := s.OK("PUT /own/f", "v1").Header.Get("X-Amz-Version-Id")
	second := s.OK("PUT /own/f", "v2").Header.Get("X-Amz-Version-Id")
	s.OK("PUT /own/f?tagging&versionId="+first, "<Tagging><TagSet><Tag><Key>k</Key><Value>v</Value></Tag></TagSet></Tagging>")
	s.OK("PUT /own/f?acl", "", "X-Amz-Acl", "private")
	marker := s.OK("DELETE /own/f", "").Header.Get("X-Amz-Version-Id")
	s.OK("PUT /own/f/in", "in")
	s.OK("DELETE /own/gone/x", "")
	s.OK("PUT /own/z", "z")
	kit.Equal(t, s.history(""), "-* v2 v1 null1 in* -* z*")
	kit.Equal(t, s.history("/"), "-* v2 v1 null1 f/ gone/ z*")
	kit.Equal(t, s.Refused("NoSuchKey", "GET /own/f", "").Header.Get("X-Amz-Delete-Marker"), "true")
	s.Refused("MethodNotAllowed", "GET /own/f?versionId="+marker, "")
	s.Refused("InvalidArgument", "DELETE /own/f?versionId=nonsense", "")

	s.OK("DELETE /own/f?versionId="+marker, "")
	s.holds("f", "v2")
	s.OK("DELETE /own/f?versionId="+second, "")
	kit.Equal(t, s.OK("GET /own/f?tagging", "").Element("Value"), "v")
	s.OK("PUT /own/f", "", "X-Amz-Copy-Source", "own/f?versionId=null")
	kit.Equal(t, s.history("/"), "null1* v1 null1 f/ gone/ z*")

	s.setVersioning("Suspended")
	for _, content := range []string{"null2", "null3"} {
		s.OK("PUT /own/f", content)
	}
	kit.Equal(t, s.history("/"), "null3* null1 v1 f/ gone/ z*")
	kit.Equal(t, s.OK("DELETE /own/f", "").Header.Get("X-Amz-Version-Id"), "null")
	kit.Equal(t, s.history("/"), "-* null1 v1 f/ gone/ z*")
}

func rules(bodies ...string) string {
	return "<LifecycleConfiguration><Rule><Status>Enabled</Status>" + strings.Join(bodies, "</Rule><Rule><Status>Enabled</Status>") + "</Rule></LifecycleConfiguration>"
}

func TestLifecycleRulesExpireWhatTheySelectAndNoSooner(t *testing.T) {
	s := newSite(t, Options{})
	s.setVersioning("Enabled")
	for _, content := range []string{"k1", "k2", "k3"} {
		s.OK("PUT /own/keep", content)
	}
	s.OK("PUT /own/log/plain", "plain")
	s.OK("PUT /own/log/tagged", "tagged", "X-Amz-Tagging", "tmp=yes")
	upload, _ := s.upload("log/upload")
	sent := rules(
		"<Filter><And><Prefix>log/</Prefix><Tag><Key>tmp</Key><Value>yes</Value></Tag></And></Filter><Expiration><Days>2</Days></Expiration>",
		"<Filter></Filter><NoncurrentVersionExpiration><NoncurrentDays>4</NoncurrentDays><NewerNoncurrentVersions>1</NewerNoncurrentVersions></NoncurrentVersionExpiration>",
		"<Prefix>log/</Prefix><NoncurrentVersionExpiration><NoncurrentDays>6</NoncurrentDays></NoncurrentVersionExpiration><Expiration><ExpiredObjectDeleteMarker>true</ExpiredObjectDeleteMarker></Expiration>"+
			"<AbortIncompleteMultipartUpload><DaysAfterInitiation>2</DaysAfterInitiation></AbortIncompleteMultipartUpload>")
	s.OK("PUT /own?lifecycle", sent)
	kit.Equal(t, len(kit.Must(s.SDK().GetBucketLifecycleConfiguration(t.Context(), &s3.GetBucketLifecycleConfigurationInput{Bucket: new("own")})).Rules), 3)
	after := func(days time.Duration) string {
		kit.Check(t, s.gateway.sweep(t.Context(), time.Now().Add(days*day)))
		return fmt.Sprint(s.history(""), " ", s.Send("GET "+upload, "").Status)
	}
	kit.Equal(t, after(1), "k3* k2 k1 plain* tagged* 200")
	kit.Equal(t, after(3), "k3* k2 k1 plain* -* tagged 404")
	kit.Equal(t, after(5), "k3* k2 plain* -* tagged 404")

	// No rule shortens the operator's time.
	kit.Check(t, s.gateway.versions.Set(t.Context(), s.storage(), versions.Settings{KeepDays: new(20.0)}))
	kit.Equal(t, after(19), "k3* k2 plain* -* tagged 404")
	after(21)
	kit.Equal(t, after(21), "k3* k2 plain* 404")
}

func TestARuleThatCannotBeKeptIsRefused(t *testing.T) {
	s := newSite(t, Options{})
	for rule, code := range map[string]string{
		"<Transition><Days>1</Days><StorageClass>GLACIER</StorageClass></Transition>": "NotImplemented",
		"<Filter><Prefx>log/</Prefx></Filter><Expiration><Days>1</Days></Expiration>": "NotImplemented",
		"<Expiration><Days>0</Days></Expiration>":                                     "InvalidArgument",
		"<Expiration><Date>2030-01-01T12:00:00Z</Date></Expiration>":                  "InvalidArgument",
		"<Prefix>a</Prefix><Filter></Filter><Expiration><Days>1</Days></Expiration>":  "MalformedXML",
		"<Prefix>a</Prefix>": "InvalidRequest",
	} {
		s.Refused(code, "PUT /own?lifecycle", rules(rule))
	}
	s.Refused("NoSuchLifecycleConfiguration", "GET /own?lifecycle", "")
}
