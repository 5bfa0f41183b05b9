package s3gw

import (
	"errors"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/s3meta"
	"github.com/stowhub/stowhub/internal/web"
	"github.com/stowhub/stowhub/s3gw/internal/checksum"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

// overrides are the headers that a signed read may set, each with response- before its name.
var overrides = []string{"cache-control", "content-disposition", "content-encoding", "content-language", "content-type", "expires"}

// show keeps from the public what is not for them.
func (r *request) show(file drivers.FileInfo) (web.Version, error) {
	if r.asPublic && !r.bucket.showsToAnyone(r.key, file.Metadata) {
		return web.Version{}, errDenied
	}
	return versionOf(file), nil
}

func (r *request) getObject() error {
	err := r.sendObject()
	switch {
	case err == nil || !errors.Is(err, drivers.ErrNotFound):
	case !r.asPublic:
		r.explainMissing()
	// Only where anyone could read an object may anyone learn that there is none.
	case !r.bucket.showsToAnyone(r.key, ""):
		return errDenied
	}
	return err
}

func (r *request) sendObject() (err error) {
	if r.asPublic && r.query.Has("versionId") {
		return errDenied
	}
	download := web.Download{Store: r.store, Path: r.path(), Show: r.show}
	if id := r.query.Get("versionId"); id != "" {
		version, err := r.findVersion(&r.bucket, r.key, id)
		if err != nil {
			return err
		}
		download.Path, download.Show = version.Path, func(file drivers.FileInfo) (web.Version, error) { return versionOf(file), version.Is(file) }
	}
	download.Span, download.Partial = web.ParseRange(r.Header.Get("Range"))
	var chosen *storedPart
	if r.query.Has("partNumber") {
		if chosen, err = r.choosePart(&download); err != nil {
			return err
		}
	}
	overridden, err := r.overriddenHeaders()
	if err != nil {
		return err
	}
	file, err := download.Open(r.Request)
	if err != nil {
		return err
	}
	defer file.Close()

	header := r.w.Header()
	file.Describe(header)
	r.describeObject(header, file.Metadata)
	r.tellOfVersion(header, file.FileInfo.Version)
	if r.Header.Get("X-Amz-Checksum-Mode") == "ENABLED" && file.Status != http.StatusNotModified {
		// A client checks the checksum against the bytes that it gets.
		if sum := checksumOf(file.FileInfo); chosen != nil {
			setChecksumHeaders(header, chosen.sum, sum.Way())
		} else if !download.Partial {
			setChecksumHeaders(header, sum, sum.Way())
		}
	}
	if count := partCount(file.FileInfo); chosen != nil && count > 0 {
		header.Set("X-Amz-Mp-Parts-Count", strconv.Itoa(count))
	}
	maps.Copy(header, overridden)
	if !r.opts().DisableSandbox {
		web.Sandbox(header)
	}
	if r.claim != nil && r.claim.InURL {
		// A page's own links must not pass its signature on.
		header.Set("Referrer-Policy", "no-referrer")
	}
	return file.Send(r.w)
}

func (r *request) describeObject(header http.Header, metadata drivers.Metadata) {
	for name, value := range metadata.All() {
		if sent := s3meta.HeaderOf(name); sent != "" {
			header[sent] = []string{value}
		} else if name == s3meta.Tags && !r.asPublic {
			header.Set("X-Amz-Tagging-Count", strconv.Itoa(strings.Count(value, "&")+1))
		}
	}
}

func (r *request) overriddenHeaders() (header http.Header, err error) {
	if len(r.query) == 0 {
		return nil, nil
	}
	header = http.Header{}
	for _, name := range overrides {
		if value := r.query.Get("response-" + name); value != "" {
			header.Set(name, value)
		}
	}
	if len(header) > 0 && r.asPublic {
		return nil, s3err.InvalidRequest.Because("Only a signed request can set response- headers.")
	}
	return header, nil
}

// choosePart narrows a download to the part that the query names, of the object as it is now.
func (r *request) choosePart(download *web.Download) (*storedPart, error) {
	number, err := partNumber(r.query.Get("partNumber"))
	if err != nil {
		return nil, err
	}
	if download.Partial {
		return nil, s3err.InvalidRequest.Because("Ask for a range or for a part, not both.")
	}
	file, err := r.store.Stat(r.ctx, download.Path)
	if err == nil {
		_, err = download.Show(file)
	}
	if err != nil {
		return nil, err
	}
	parts := storedParts(file)
	if partCount(file) == 0 {
		parts = []storedPart{{size: file.Size, sum: checksumOf(file)}}
	}
	switch {
	case parts == nil:
		return nil, s3err.NotImplemented.Because("The sizes of this object's parts are not kept; ask for a range.")
	case number > len(parts):
		return nil, s3err.InvalidPart.Because("The object has %d parts.", len(parts))
	}
	part := parts[number-1]
	if download.Partial = file.Size > 0; download.Partial {
		download.Span = drivers.Range{Offset: part.offset, Length: part.size}
	}
	show := download.Show
	download.Show = func(now drivers.FileInfo) (web.Version, error) {
		if now.ETag != file.ETag || now.Metadata != file.Metadata {
			return web.Version{}, drivers.ErrBusy
		}
		return show(now)
	}
	return &part, nil
}

// checksums has a member for each algorithm, as S3's XML does.
type checksums struct {
	ChecksumCRC32     string `xml:",omitempty"`
	ChecksumCRC32C    string `xml:",omitempty"`
	ChecksumCRC64NVME string `xml:",omitempty"`
	ChecksumSHA1      string `xml:",omitempty"`
	ChecksumSHA256    string `xml:",omitempty"`
}

func (c *checksums) member(a checksum.Algorithm) *string {
	return []*string{&c.ChecksumCRC32, &c.ChecksumCRC32C, &c.ChecksumCRC64NVME, &c.ChecksumSHA1, &c.ChecksumSHA256}[slices.Index(checksum.Algorithms, a)]
}

func checksumsOf(sum checksum.Sum) (c checksums) {
	if sum.Algorithm != "" {
		*c.member(sum.Algorithm) = sum.Value
	}
	return c
}
