package s3gw

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/s3meta"
	"github.com/stowhub/stowhub/internal/web"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

type typedChecksums struct {
	checksums
	ChecksumType string `xml:",omitempty"`
}

type attributesReply struct {
	ETag         string          `xml:",omitempty"`
	Checksum     *typedChecksums `xml:",omitempty"`
	ObjectParts  *partsPage      `xml:",omitempty"`
	StorageClass string          `xml:",omitempty"`
	ObjectSize   *int64          `xml:",omitempty"`
}

// partsPage lists the parts of an object or of an upload.
type partsPage struct {
	PartsCount                                       int `xml:",omitempty"`
	PartNumberMarker, NextPartNumberMarker, MaxParts int
	IsTruncated                                      bool
	Parts                                            []listedPart `xml:"Part"`
}

type listedPart struct {
	PartNumber   int
	Size         int64
	ETag         string `xml:",omitempty"`
	LastModified string `xml:",omitempty"`
	checksums
}

func newPartsPage(marker, most string) (page partsPage, err error) {
	var badMarker error
	page.PartNumberMarker, badMarker = count("The part number marker", cmp.Or(marker, "0"), maxParts)
	page.MaxParts, err = count("The most parts", most, maxPage)
	return page, cmp.Or(err, badMarker)
}

// add takes the parts in order, and reports whether there is room for more.
func (p *partsPage) add(part listedPart) bool {
	if part.PartNumber <= p.PartNumberMarker {
		return true
	}
	if p.IsTruncated = len(p.Parts) == p.MaxParts; !p.IsTruncated {
		p.Parts, p.NextPartNumberMarker = append(p.Parts, part), part.PartNumber
	}
	return !p.IsTruncated
}

func (r *request) getAttributes() error {
	file, err := r.stat()
	if err == nil {
		err = web.ParseConditions(r.Header, "").CheckChange(versionOf(file.FileInfo))
	}
	if err != nil {
		return err
	}
	var reply attributesReply
	for name := range strings.SplitSeq(strings.Join(r.Header.Values("X-Amz-Object-Attributes"), ","), ",") {
		switch sum := checksumOf(file.FileInfo); strings.TrimSpace(name) {
		case "ETag":
			reply.ETag = s3meta.ETagOf(file.FileInfo)
		case "Checksum":
			if sum.Algorithm != "" {
				reply.Checksum = &typedChecksums{checksumsOf(sum), sum.Way()}
			}
		case "ObjectParts":
			if reply.ObjectParts, err = r.pageOfParts(file.FileInfo); err != nil {
				return err
			}
		case "StorageClass":
			reply.StorageClass = standardClass
		case "ObjectSize":
			reply.ObjectSize = &file.Size
		default:
			return s3err.InvalidArgument.Because("x-amz-object-attributes must list some of ETag, Checksum, ObjectParts, StorageClass and ObjectSize.")
		}
	}
	r.w.Header().Set("Last-Modified", file.ModTime.UTC().Format(http.TimeFormat))
	return send(r, "GetObjectAttributesResponse", reply)
}

func (r *request) pageOfParts(file drivers.FileInfo) (*partsPage, error) {
	page, err := newPartsPage(r.Header.Get("X-Amz-Part-Number-Marker"), r.Header.Get("X-Amz-Max-Parts"))
	if page.PartsCount = partCount(file); page.PartsCount == 0 {
		return nil, err
	}
	for i, part := range storedParts(file) {
		if !page.add(listedPart{PartNumber: i + 1, Size: part.size, checksums: checksumsOf(part.sum)}) {
			break
		}
	}
	return &page, err
}
