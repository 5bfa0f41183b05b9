package s3gw

import (
	"bytes"
	"fmt"
	"io"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/exclusive"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func (s site) partFiles() int64 {
	return kit.Must(s.folder.Usage(s.T.Context(), records.PartsBucket(s.storage()))).Files
}

// The SDK checks each checksum that it is given against the bytes that it reads.
func TestPartsAddUpToTheirChecksums(t *testing.T) {
	s := newSite(t, Options{})
	sdk, data, bucket := s.SDK(), kit.Noise(minPartBytes+1000, 1), new("own")
	s.OK("PUT /own/source", string(data))
	for _, kind := range [][2]string{{"CRC32", "FULL_OBJECT"}, {"CRC32C", "FULL_OBJECT"}, {"CRC64NVME", "FULL_OBJECT"}, {"SHA256", "COMPOSITE"}} {
		key, algorithm := &kind[0], types.ChecksumAlgorithm(kind[0])
		id := kit.Must(sdk.CreateMultipartUpload(t.Context(), &s3.CreateMultipartUploadInput{Bucket: bucket, Key: key, ChecksumAlgorithm: algorithm, ChecksumType: types.ChecksumType(kind[1])})).UploadId
		first := kit.Must(sdk.UploadPartCopy(t.Context(), &s3.UploadPartCopyInput{
			Bucket: bucket, Key: key, UploadId: id, PartNumber: new(int32(2)), CopySource: new("own/source"), CopySourceRange: new(fmt.Sprint("bytes=0-", minPartBytes-1)),
		}))
		last := kit.Must(sdk.UploadPart(t.Context(), &s3.UploadPartInput{Bucket: bucket, Key: key, UploadId: id, PartNumber: new(int32(7)), Body: bytes.NewReader(data[minPartBytes:]), ChecksumAlgorithm: algorithm}))
		kit.Equal(t, len(kit.Must(sdk.ListParts(t.Context(), &s3.ListPartsInput{Bucket: bucket, Key: key, UploadId: id})).Parts), 2)
		done := kit.Must(sdk.CompleteMultipartUpload(t.Context(), &s3.CompleteMultipartUploadInput{Bucket: bucket, Key: key, UploadId: id, MultipartUpload: &types.CompletedMultipartUpload{
			Parts: []types.CompletedPart{{PartNumber: new(int32(2)), ETag: first.CopyPartResult.ETag}, {PartNumber: new(int32(7)), ETag: last.ETag}},
		}}))
		kit.Equal(t, string(done.ChecksumType)+(*done.ETag)[33:], kind[1]+`-2"`)
		for number, want := range map[*int32][]byte{nil: data, new(int32(2)): data[minPartBytes:]} {
			got := kit.Must(sdk.GetObject(t.Context(), &s3.GetObjectInput{Bucket: bucket, Key: key, PartNumber: number}))
			kit.Equal(t, bytes.Equal(kit.Must(io.ReadAll(got.Body)), want), true)
			kit.Equal(t, string(got.ChecksumType), kind[1])
		}
	}
	kit.Equal(t, s.partFiles(), 0)
}

func TestACompletionIsCheckedAndMayBeRepeated(t *testing.T) {
	s := newSite(t, Options{})
	path, tooSmall := s.upload("f", "one", "two")
	s.Refused("EntityTooSmall", "POST "+path, tooSmall)
	s.Refused("InvalidPartOrder", "POST "+path, strings.Replace(tooSmall, ">2<", ">1<", 1))
	s.Refused("NoSuchUpload", "PUT "+strings.Replace(path, "/f?", "/other?", 1)+"&partNumber=1", "")
	s.Refused("NoSuchUpload", "GET /own/f?uploadId=../../x", "")
	s.OK("DELETE "+path, "")
	s.Refused("NoSuchUpload", "PUT "+path+"&partNumber=1", "")
	kit.Equal(t, s.partFiles(), 0)

	path, stale := s.upload("f", "one")
	s.OK("PUT "+path+"&partNumber=1", "another")
	s.Refused("InvalidPart", "POST "+path, stale)
	s.lacks("f")

	path, completion := s.upload("f", "whole")
	for range 2 {
		s.OK("POST "+path, completion, "If-None-Match", "*")
	}
	s.holds("f", "whole")
}

func TestASlowCompletionKeepsItsClientWaiting(t *testing.T) {
	resume := make(chan struct{})
	s := newSiteOn(t, Options{}, httptest.NewServer, func(store drivers.DriverModel) drivers.DriverModel {
		return watched{exclusive.Wrap(store), func(path drivers.Path) {
			if strings.HasSuffix(path.Name, "00002") {
				<-resume
			}
		}}
	})
	s.gateway.patience = time.Millisecond
	for want, isAborted := range map[string]bool{"<CompleteMultipartUploadResult": false, "<Code>SlowDown": true} {
		path, completion := s.upload("f", kit.NoiseString(minPartBytes, 1), "end")
		// This returns with the reply's head, while the work is still held up.
		response := kit.Must(s.HTTP.Do(s.Request("POST "+path, strings.NewReader(completion))))
		if isAborted {
			s.OK("DELETE "+path, "")
		}
		resume <- struct{}{}
		if text := string(kit.Must(io.ReadAll(response.Body))); !strings.HasPrefix(text, "<?xml") || !strings.Contains(text, want) {
			t.Errorf("got %q, want %s", text, want)
		}
	}
}

func TestOnlyAnAbandonedUploadExpires(t *testing.T) {
	s := newSite(t, Options{})
	idle, _ := s.upload("idle", "x")
	busy, _ := s.upload("busy")
	time.Sleep(2 * time.Millisecond)
	between := time.Now()
	time.Sleep(2 * time.Millisecond)
	s.OK("PUT "+busy+"&partNumber=1", "x")
	kit.Check(t, s.gateway.sweep(t.Context(), between.Add(abandonedAfter)))
	s.Refused("NoSuchUpload", "GET "+idle, "")
	kit.Equal(t, s.OK("GET "+busy, "").Element("PartNumber"), "1")
	kit.Equal(t, s.partFiles(), 2)
}

func TestUploadsAreListedByKeyInPages(t *testing.T) {
	s := newSite(t, Options{})
	for _, key := range []string{"c", "a", "in/1", "in/2", "a"} {
		s.upload(key)
	}
	var listed []string
	for pages := s3.NewListMultipartUploadsPaginator(s.SDK(), &s3.ListMultipartUploadsInput{Bucket: new("own"), Delimiter: new("/"), MaxUploads: new(int32(1))}); pages.HasMorePages(); {
		page := kit.Must(pages.NextPage(t.Context()))
		for _, u := range page.Uploads {
			listed = append(listed, *u.Key)
		}
		for _, folder := range page.CommonPrefixes {
			listed = append(listed, *folder.Prefix)
		}
	}
	kit.Equal(t, fmt.Sprint(listed), "[a a c in/]")
}
