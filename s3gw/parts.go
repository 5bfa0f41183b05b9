package s3gw

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/base/mediatype"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/s3meta"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

const (
	maxParts = 10_000
	// minPartBytes holds for each part but the last.
	minPartBytes = 5 << 20
)

func partNumber(text string) (int, error) {
	number, err := strconv.Atoi(text)
	if err != nil || number < 1 || number > maxParts {
		return 0, s3err.InvalidArgument.Because("A part number is from 1 to %d.", maxParts)
	}
	return number, nil
}

// findPartsPlace returns where the part goes that the query names.
func (r *request) findPartsPlace() (upload, drivers.Path, error) {
	number, err := partNumber(r.query.Get("partNumber"))
	if err != nil {
		return upload{}, drivers.Path{}, err
	}
	u, err := r.findUpload()
	return u, inParts(r.bucket.Storage, fmt.Sprintf("%s%s/%05d", partsFolder, u.ID, number)), err
}

func (r *request) putPart() error {
	u, path, err := r.findPartsPlace()
	if err != nil {
		return err
	}
	limit, err := r.authorizeWrite(r.declaredSize())
	if err != nil {
		return err
	}
	content, err := r.openBody(limit.inOneRequest(), u.Algorithm)
	if err != nil {
		return err
	}
	if _, err = r.receivePart(path, content); err == nil {
		tellOf(r.w.Header(), content)
	}
	return err
}

func (r *request) receivePart(path drivers.Path, content *body) (drivers.FileInfo, error) {
	opts := drivers.WriteOptions{ContentType: mediatype.Default, SizeHint: max(content.declared, 0), Waits: true}
	file, err := r.receive(path, content, description{Metadata: map[string]string{}}, opts)
	if err != nil {
		return file, err
	}
	// A part that lands after its upload has ended would take up room, unseen, until it expires.
	if _, err = r.findUpload(); errors.Is(err, errNoUpload) {
		_ = r.store.Purge(r.ctx, path)
	}
	return file, err
}

// uploadedParts returns an upload's in order. They may lack their metadata.
func (r *request) uploadedParts(u upload) (parts []drivers.FileInfo, err error) {
	for file, err := range drivers.Files(r.ctx, r.store, records.PartsBucket(r.bucket.Storage), partsFolder+u.ID+"/") {
		if err != nil {
			return nil, err
		}
		parts = append(parts, file)
	}
	return parts, nil
}

func numberOf(part drivers.FileInfo) int {
	number, _ := strconv.Atoi(part.Name[strings.LastIndexByte(part.Name, '/')+1:])
	return number
}

type partsReply struct {
	createdReply
	Initiator, Owner  owner
	StorageClass      string
	ChecksumAlgorithm string `xml:",omitempty"`
	ChecksumType      string `xml:",omitempty"`
	partsPage
}

func (r *request) listParts() error {
	page, err := newPartsPage(r.query.Get("part-number-marker"), r.query.Get("max-parts"))
	if err != nil {
		return err
	}
	u, err := r.findUpload()
	if err != nil {
		return err
	}
	parts, err := r.uploadedParts(u)
	if err != nil {
		return err
	}
	parts = slices.DeleteFunc(parts, func(part drivers.FileInfo) bool { return numberOf(part) <= page.PartNumberMarker })
	if parts, err = r.withMetadata(records.PartsBucket(r.bucket.Storage), parts[:min(len(parts), page.MaxParts+1)]); err != nil {
		return err
	}
	for _, part := range parts {
		page.add(listedPart{numberOf(part), part.Size, etags.Quote(s3meta.ETagOf(part)), stamp(part.ModTime), checksumsOf(checksumOf(part))})
	}
	who := ownerNamed(r.bucket.Owner)
	return send(r, "ListPartsResult", partsReply{createdReply{r.bucketName, r.key, u.ID}, who, who, standardClass, string(u.Algorithm), u.Way, page})
}
