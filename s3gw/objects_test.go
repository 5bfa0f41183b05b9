package s3gw

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/exclusive"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestKeysAreKeptAsTheyAreOrRefused(t *testing.T) {
	s := newSite(t, Options{})
	for key, code := range map[string]string{
		"/a": "InvalidObjectName", "a//b": "InvalidObjectName", "a//": "InvalidObjectName", "a/../b": "InvalidObjectName", "a%0Ab": "InvalidObjectName",
		"%FF": "InvalidObjectName", strings.Repeat("k", 961): "KeyTooLongError",
	} {
		s.Refused(code, "PUT /own/"+key, "x")
	}
	kit.Equal(t, s.OK("GET /own?list-type=2", "").Element("KeyCount"), "0")
	for _, name := range []string{"ab", "Upper", "a_b", "10.0.0.1", "a..b", "ends-"} {
		s.Refused("InvalidBucketName", "PUT /"+name, "")
	}
	// The hub's own bucket is just a name here.
	s.OK("PUT /stowhub-state", "")
	kit.Equal(t, s.OK("GET /stowhub-state?list-type=2", "").Element("KeyCount"), "0")
}

func TestAnObjectKeepsItsHeaders(t *testing.T) {
	s := newSite(t, Options{})
	stored := []string{"Content-Type", "text/html", "Cache-Control", "max-age=9", "Content-Disposition", "inline", "Content-Language", "de", "X-Amz-Meta-Name", "Zoë"}
	s.OK("PUT /own/f", "0123456789", append(stored, "Content-Encoding", "aws-chunked, br", "X-Amz-Tagging", "a=1&b=", "X-Amz-Checksum-Crc32", "poTHxg==")...)
	s.OK("PUT /own/copy", "", "X-Amz-Copy-Source", "own/f")
	for _, call := range []string{"GET /own/f", "HEAD /own/copy"} {
		header := s.OK(call, "", "X-Amz-Checksum-Mode", "ENABLED").Header
		want := append(stored, "Content-Encoding", "br", "X-Amz-Tagging-Count", "2", "X-Amz-Checksum-Crc32", "poTHxg==", "Etag", `"781e5e245d69b566979b86e28d23f2c7"`)
		for i := 0; i < len(want); i += 2 {
			kit.Equal(t, header.Get(want[i]), want[i+1])
		}
		kit.Equal(t, strings.HasPrefix(header.Get("Content-Security-Policy"), "sandbox"), true)
	}
	part := s.OK("GET /own/f", "", "Range", "bytes=2-3", "X-Amz-Checksum-Mode", "ENABLED")
	kit.Equal(t, fmt.Sprint(part.Status, part.Body, part.Header["X-Amz-Checksum-Crc32"]), "20623[]")

	s.OK("PUT /own/plain", "<script>", "Content-Type", "text/plain")
	kit.Equal(t, s.OK("GET /own/plain?response-content-type=text%2Fhtml", "").Header.Get("Content-Security-Policy") != "", true)
}

func TestACopyOnDiskSharesItsContent(t *testing.T) {
	var reads atomic.Int32
	s := newSiteOn(t, Options{}, httptest.NewServer, func(store drivers.DriverModel) drivers.DriverModel {
		return watched{exclusive.Wrap(store), func(drivers.Path) { reads.Add(1) }}
	})
	data := kit.NoiseString(300_000, 1)
	etag := s.OK("PUT /own/f", data, "X-Amz-Meta-Mtime", "1").Header.Get("Etag")
	reads.Store(0)
	s.Refused("InvalidRequest", "PUT /own/f", "", "X-Amz-Copy-Source", "/own/f")
	s.Refused("PreconditionFailed", "PUT /own/copy", "", "X-Amz-Copy-Source", "/own/f", "X-Amz-Copy-Source-If-None-Match", etag)
	s.OK("PUT /own/f", "", "X-Amz-Copy-Source", "/own/f", "X-Amz-Metadata-Directive", "REPLACE", "X-Amz-Meta-Mtime", "2")
	s.OK("PUT /own/copy", "", "X-Amz-Copy-Source", "/own/f")
	s.OK("PUT /own/copy?tagging", "<Tagging><TagSet><Tag><Key>k</Key><Value>v</Value></Tag></TagSet></Tagging>")
	kit.Equal(t, reads.Load(), 0)

	header := s.OK("HEAD /own/copy", "").Header
	kit.Equal(t, header.Get("X-Amz-Meta-Mtime")+header.Get("Etag"), "2"+etag)
	s.OK("DELETE /own/f", "")
	s.holds("copy", data)
}

// watched is told of each read of an object or a part.
type watched struct {
	drivers.DriverModel
	onRead func(drivers.Path)
}

func (w watched) Unwrap() drivers.DriverModel { return w.DriverModel }

func (w watched) Read(ctx context.Context, path drivers.Path, span drivers.Range) (*drivers.File, error) {
	if path.Bucket != drivers.StateBucket && !strings.HasPrefix(path.Name, uploadsFolder) {
		w.onRead(path)
	}
	return w.DriverModel.Read(ctx, path, span)
}

func TestAFileOfAnotherFrontHasADashedETagThatConditionsTake(t *testing.T) {
	s := newSite(t, Options{})
	file := kit.Must(s.folder.Write(t.Context(), drivers.Path{Bucket: s.storage(), Name: "f"}, strings.NewReader("x"), drivers.WriteOptions{}))
	etag := s.OK("HEAD /own/f", "").Header.Get("Etag")
	kit.Equal(t, etag, `"`+file.ETag+`-1"`)
	s.OK("PUT /own/f", "y", "If-Match", etag)
	s.Refused("PreconditionFailed", "DELETE /own/f", "", "If-Match", etag)
	s.holds("f", "y")
}

func TestOfRacingWritesAllSucceedButOnlyOneOnACondition(t *testing.T) {
	s := newSite(t, Options{})
	race := func(round int, headers ...string) (won int32) {
		var wins atomic.Int32
		var done sync.WaitGroup
		for i := range 8 {
			done.Go(func() {
				if s.Send(fmt.Sprint("PUT /own/", round), fmt.Sprint(headers, i), headers...).Status == http.StatusOK {
					wins.Add(1)
				}
			})
		}
		done.Wait()
		return wins.Load()
	}
	for round := range 10 {
		kit.Equal(t, race(round, "If-None-Match", "*"), 1)
		kit.Equal(t, race(round, "If-Match", s.OK(fmt.Sprint("HEAD /own/", round), "").Header.Get("Etag")), 1)
		kit.Equal(t, race(round), 8)
	}
}

// begin sends a request's head, and returns once the gateway asks for its body.
func (s site) begin(request *http.Request) (conn net.Conn, replies *bufio.Reader) {
	conn = kit.Must(net.Dial("tcp", request.URL.Host))
	s.T.Cleanup(func() { _ = conn.Close() })
	request.Header.Set("Expect", "100-continue")
	_, _ = fmt.Fprintf(conn, "%s %s HTTP/1.1\r\nHost: %s\r\nContent-Length: %d\r\n", request.Method, request.URL.RequestURI(), request.URL.Host, request.ContentLength)
	kit.Check(s.T, request.Header.Write(conn))
	kit.Must(io.WriteString(conn, "\r\n"))
	replies = bufio.NewReader(conn)
	kit.Equal(s.T, kit.Must(http.ReadResponse(replies, nil)).StatusCode, http.StatusContinue)
	return conn, replies
}

func TestAnUploadUnderWayBlocksNobodyAndEndsWithItsKey(t *testing.T) {
	s := newSite(t, Options{})
	issued := kit.Must(s.gateway.registry.IssueKey(t.Context(), s3access.Terms{User: "ann", Rights: s3access.AllRights}))
	guest := s.as(issued.ID)
	guest.Secret = issued.Secret
	conn, replies := s.begin(guest.Request("PUT /own/f", strings.NewReader("late")))
	s.OK("PUT /own/f", "first")
	kit.Check(t, s.gateway.registry.EndKey(t.Context(), issued.ID))
	kit.Must(io.WriteString(conn, "late"))
	kit.Equal(t, kit.Must(http.ReadResponse(replies, nil)).StatusCode, http.StatusForbidden)
	s.holds("f", "first")

	_, replies = s.begin(s.Request("PUT /own/empty", nil))
	kit.Equal(t, kit.Must(http.ReadResponse(replies, nil)).StatusCode, http.StatusOK)
	_, replies = s.begin(guest.Request("PUT /own/empty", nil))
	kit.Equal(t, kit.Must(http.ReadResponse(replies, nil)).StatusCode, http.StatusForbidden)
}

func TestDeletingMany(t *testing.T) {
	s := newSite(t, Options{})
	s.OK("PUT /own/a", "")
	s.OK("PUT /own/b", "")
	reply := s.Send("POST /own?delete", `<Delete><Object><Key>a</Key></Object><Object><Key>missing</Key></Object><Object><Key>b</Key><ETag>"other"</ETag></Object></Delete>`)
	kit.Equal(t, fmt.Sprint(strings.Count(reply.Body, "<Deleted>"), reply.Element("Code")), "2PreconditionFailed")
	s.lacks("a")
	s.Refused("BucketNotEmpty", "DELETE /own", "")
	s.Refused("MalformedXML", "POST /own?delete", "<Delete>"+strings.Repeat("<Object><Key>b</Key></Object>", 1001)+"</Delete>")
	s.Refused("MalformedXML", "POST /own?delete", "<Delete><Object><Key>b</Key></Object>"+strings.Repeat("<a>", 20)+strings.Repeat("</a>", 20)+"</Delete>")
	s.Refused("MaxMessageLengthExceeded", "POST /own?delete", strings.Repeat(" ", maxListBytes+1))
	s.holds("b", "")
}

func TestALostRecordExposesNothingAndLosesNothing(t *testing.T) {
	s := newSite(t, Options{})
	s.OK("PUT /own/f", "Ann's")
	s.OK("PUT /own?cors", "<CORSConfiguration><CORSRule><AllowedOrigin>*</AllowedOrigin><AllowedMethod>GET</AllowedMethod></CORSRule></CORSConfiguration>")
	kit.Check(t, s.folder.Delete(t.Context(), drivers.Path{Bucket: drivers.StateBucket, Name: "s3/buckets/own"}))
	s.Refused("NoSuchBucket", "DELETE /own?cors", "")
	bob := s.as("bob-key")
	bob.OK("PUT /own", "")
	bob.lacks("f")
	s.Refused("BucketAlreadyExists", "PUT /own", "")
	bob.OK("DELETE /own", "")
	s.OK("PUT /own", "")
	s.holds("f", "Ann's")
}
