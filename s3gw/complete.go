package s3gw

import (
	"cmp"
	"context"
	"crypto/md5"
	"encoding/hex"
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/s3meta"
	"github.com/stowhub/stowhub/internal/web"
	"github.com/stowhub/stowhub/s3gw/internal/checksum"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
	"github.com/stowhub/stowhub/s3gw/internal/sigv4"
)

// keptIDChars of an upload's id stay with its object, by which a repeated completion knows it.
const keptIDChars = 12

type completeRequest struct {
	XMLName xml.Name    `xml:"CompleteMultipartUpload"`
	Parts   []namedPart `xml:"Part"`
}

type namedPart struct {
	PartNumber int
	ETag       string
	checksums
}

type completedReply struct {
	Location, Bucket, Key, ETag string
	typedChecksums
}

// plan is the object that an upload's parts make.
type plan struct {
	description
	sources []drivers.Source
	size    int64
}

func (r *request) completeUpload() error {
	// The checksum in this request's header is the object's, and not that of its body.
	wanted, err := sentChecksum(r.Header)
	if err != nil {
		return err
	}
	if wanted.Algorithm != "" {
		r.Header.Del(wanted.Algorithm.Header())
	}
	asked, err := readXML[completeRequest](r, maxListBytes)
	if err != nil {
		return err
	}
	etag, err := etagOfParts(asked.Parts)
	if err = cmp.Or(err, r.recheck()); err != nil {
		return err
	}
	return sendSlow(r, "CompleteMultipartUploadResult", func() (completedReply, http.Header, error) {
		// A client that has given up waiting asks again, and then joins the work that is under way.
		r.ctx = context.WithoutCancel(r.ctx)
		same := fmt.Sprint(r.path(), r.query.Get("uploadId"), etag, wanted, r.Header["If-Match"], r.Header["If-None-Match"])
		result, err, _ := r.completions.Do(same, func() (any, error) { return r.complete(asked.Parts, etag, wanted) })
		file := result.(drivers.FileInfo)
		sum := checksumOf(file)
		location := web.Proxies(r.opts().TrustedProxies).Origin(r.Request) + sigv4.Escape(r.URL.Path, true)
		header := http.Header{}
		r.tellOfVersion(header, file.Version)
		return completedReply{location, r.bucketName, r.key, etags.Quote(etag), typedChecksums{checksumsOf(sum), sum.Way()}}, header, err
	})
}

func etagOfParts(parts []namedPart) (string, error) {
	if len(parts) == 0 || len(parts) > maxParts {
		return "", s3err.MalformedXML.Because("Name from 1 to %d parts.", maxParts)
	}
	hash := md5.New()
	for i, part := range parts {
		if i > 0 && part.PartNumber <= parts[i-1].PartNumber {
			return "", s3err.InvalidPartOrder.Because("The parts must be in rising order of their numbers.")
		}
		// A malformed ETag is no part's, which is found out later.
		digest, _ := hex.DecodeString(etags.Unquote(part.ETag))
		hash.Write(digest)
	}
	return fmt.Sprintf("%x-%d", hash.Sum(nil), len(parts)), nil
}

func (r *request) complete(named []namedPart, etag string, wanted checksum.Sum) (drivers.FileInfo, error) {
	id := r.query.Get("uploadId")
	mark := id[max(len(id)-keptIDChars, 0):]
	u, noUpload := r.findUpload()
	if noUpload != nil && !errors.Is(noUpload, errNoUpload) {
		return drivers.FileInfo{}, noUpload
	}
	// An earlier try may have got this far, and lost only its reply or its cleaning up.
	file, err := r.store.Stat(r.ctx, r.path())
	if err != nil || mark == "" || file.Metadata.Get(s3meta.Upload) != mark || s3meta.ETagOf(file) != etag {
		if noUpload != nil {
			return file, noUpload
		}
		p, err := r.planObject(u, named, wanted)
		if err != nil {
			return file, err
		}
		p.set(s3meta.ETag, etag)
		p.set(s3meta.Upload, mark)
		opts, err := r.writeOptions(p.description, p.size)
		if err == nil {
			file, err = r.assemble(r.path(), p.sources, p.description, opts)
		}
		if err != nil {
			return file, err
		}
	}
	if noUpload == nil {
		if err := r.dropUpload(r.ctx, r.bucket.Storage, u.ID); err != nil {
			r.opts().Logger.Warn("could not remove the parts of a completed upload, which expire instead", "bucket", r.bucketName, "error", err)
		}
	}
	return file, nil
}

func (r *request) planObject(u upload, named []namedPart, wanted checksum.Sum) (p plan, err error) {
	uploaded, err := r.uploadedParts(u)
	if err == nil {
		uploaded, err = r.withMetadata(records.PartsBucket(r.bucket.Storage), uploaded)
	}
	if err != nil {
		return p, err
	}
	byNumber := make(map[int]drivers.FileInfo, len(uploaded))
	for _, part := range uploaded {
		byNumber[numberOf(part)] = part
	}
	p.description = description{u.ContentType, u.Metadata.Values()}
	layout := make([]storedPart, len(named))
	for i, n := range named {
		part, exists := byNumber[n.PartNumber]
		sum := checksumOf(part)
		switch {
		case !exists || s3meta.ETagOf(part) != etags.Unquote(n.ETag) || (n.checksums != checksums{} && n.checksums != checksumsOf(sum)):
			return p, s3err.InvalidPart.Because("Part %d has not been uploaded, or has another ETag or checksum.", n.PartNumber)
		case i > 0 && layout[i-1].size < minPartBytes:
			return p, s3err.EntityTooSmall.Because("Each part but the last needs at least %d bytes.", minPartBytes)
		}
		layout[i] = storedPart{p.size, part.Size, sum}
		p.sources, p.size = append(p.sources, drivers.Source{Path: inParts(r.bucket.Storage, part.Name), ETag: part.ETag}), p.size+part.Size
	}
	if told := r.Header.Get("X-Amz-Mp-Object-Size"); told != "" && told != strconv.FormatInt(p.size, 10) {
		return p, s3err.InvalidRequest.Because("The parts have %d bytes, which is not x-amz-mp-object-size.", p.size)
	}
	if _, err := r.authorizeWrite(p.size); err != nil {
		return p, err
	}
	sum, err := combineChecksums(u, layout, wanted)
	if p.setChecksum(sum); sum.Algorithm == "" {
		for i := range layout {
			layout[i].sum = sum
		}
	}
	p.setLayout(layout)
	return p, err
}

// combineChecksums returns the object's, which must be the one that the client wants, if any.
func combineChecksums(u upload, layout []storedPart, wanted checksum.Sum) (sum checksum.Sum, err error) {
	algorithm := cmp.Or(u.Algorithm, wanted.Algorithm)
	if algorithm == "" {
		return sum, nil
	}
	parts := make([]checksum.Part, len(layout))
	for i, part := range layout {
		if parts[i] = (checksum.Part{Value: part.sum.Value, Size: part.size}); part.sum.Algorithm != algorithm {
			return sum, s3err.InvalidRequest.Because("Not every part has a %s checksum; name it when the upload is created.", algorithm)
		}
	}
	way, err := algorithm.Way(cmp.Or(u.Way, wanted.Way()))
	if err == nil {
		sum, err = algorithm.Combine(way, parts)
	}
	// A client may leave out the number of parts.
	bare, _, _ := strings.Cut(sum.Value, "-")
	if err == nil && wanted.Algorithm != "" && wanted != sum && wanted != (checksum.Sum{Algorithm: algorithm, Value: bare}) {
		err = s3err.BadDigest.Because("The parts do not add up to the %s checksum that was sent.", wanted.Algorithm)
	}
	return sum, err
}
