package s3gw

import (
	"cmp"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/store/s3meta"
	"github.com/stowhub/stowhub/internal/web"
	"github.com/stowhub/stowhub/s3gw/internal/checksum"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

type copyReply struct {
	ETag, LastModified string
	typedChecksums
}

func copyReplyOf(file drivers.FileInfo) copyReply {
	sum := checksumOf(file)
	return copyReply{etags.Quote(s3meta.ETagOf(file)), stamp(file.ModTime), typedChecksums{checksumsOf(sum), sum.Way()}}
}

// copySource is the object that a copy reads.
type copySource struct {
	drivers.Source
	file drivers.FileInfo
	// isPublic is set if the caller reads it only as anyone may.
	isPublic bool
	// isNamed is set if the request names its version.
	isNamed bool
}

func (r *request) findSource() (source copySource, err error) {
	escaped, query, _ := strings.Cut(r.Header.Get("X-Amz-Copy-Source"), "?versionId=")
	named, err := url.PathUnescape(escaped)
	bucketName, key, _ := strings.Cut(strings.TrimPrefix(named, "/"), "/")
	if err != nil || bucketName == "" || key == "" {
		return source, s3err.InvalidArgument.Because("x-amz-copy-source must be BUCKET/KEY, URL-encoded.")
	}
	b, err := r.findBucket(bucketName)
	if err != nil {
		return source, err
	}
	if key, err = r.checkKey(key); err != nil {
		return source, err
	}
	source.isPublic = !r.caller.may(auth.Read, &b, key)
	if expected := r.Header.Get("X-Amz-Source-Expected-Bucket-Owner"); (source.isPublic && query != "") || cmp.Or(expected, b.Owner) != b.Owner {
		return source, errDenied
	}
	version, err := r.findVersion(&b, key, query)
	source.Path, source.file, source.isNamed = version.Path, version.FileInfo, query != ""
	if source.isPublic && !errors.Is(err, drivers.ErrUnavailable) && !b.showsToAnyone(key, source.file.Metadata) {
		return source, errDenied
	}
	if source.ETag = source.file.ETag; err == nil && web.ParseConditions(r.Header, "X-Amz-Copy-Source-").CheckRead(versionOf(source.file)) != nil {
		err = &drivers.PreconditionError{}
	}
	return source, err
}

// replaces reads a directive.
func (r *request) replaces(header string) (bool, error) {
	directive := r.Header.Get(header)
	if directive != "" && directive != "COPY" && directive != "REPLACE" {
		return false, s3err.InvalidArgument.Because("%s must be COPY or REPLACE.", strings.ToLower(header))
	}
	return directive == "REPLACE", nil
}

// describeCopy takes from the source what follows from its bytes, and what the directives leave to it.
func (r *request) describeCopy(source copySource) (description, error) {
	newHeaders, badMetadata := r.replaces("X-Amz-Metadata-Directive")
	newTags, badTags := r.replaces("X-Amz-Tagging-Directive")
	given, err := r.describe()
	if err = cmp.Or(err, badMetadata, badTags); err != nil {
		return given, err
	}
	old := descriptionOf(source.file)
	d := description{old.ContentType, maps.Clone(old.Metadata)}
	if newHeaders {
		d = description{given.ContentType, maps.Clone(given.Metadata)}
	} else if source.Path == r.path() && !source.isNamed && r.Header["X-Amz-Storage-Class"] == nil && r.Header["X-Amz-Checksum-Algorithm"] == nil && !newTags {
		return d, s3err.InvalidRequest.Because("A copy of an object onto itself must replace its metadata.")
	}
	for _, name := range []string{s3meta.ETag, s3meta.Checksum, s3meta.Parts, s3meta.PartChecksums} {
		d.set(name, old.Metadata[name])
	}
	if d.set(s3meta.Tags, old.Metadata[s3meta.Tags]); newTags {
		d.set(s3meta.Tags, given.Metadata[s3meta.Tags])
	} else if source.isPublic {
		d.set(s3meta.Tags, "")
	}
	d.set(s3meta.ACL, given.Metadata[s3meta.ACL])
	d.set(s3meta.Upload, "")
	return d, nil
}

func (r *request) copyObject() error {
	source, err := r.findSource()
	if err != nil {
		return err
	}
	d, badDescription := r.describeCopy(source)
	algorithm, badAlgorithm := checksum.Parse(r.Header.Get("X-Amz-Checksum-Algorithm"))
	_, refusal := r.authorizeWrite(source.file.Size)
	opts, unmet := r.writeOptions(d, source.file.Size)
	if err := cmp.Or(badDescription, badAlgorithm, refusal, unmet); err != nil {
		return err
	}
	// A copy onto itself must not bring back what a write has replaced meanwhile.
	if source.Path == r.path() && !opts.Condition.IsSet() {
		opts.Condition.IfMatch = []string{source.ETag}
	}
	return sendSlow(r, "CopyObjectResult", func() (copyReply, http.Header, error) {
		if algorithm != "" && algorithm != checksumOf(source.file).Algorithm {
			if err := r.addChecksum(d, source.Source, algorithm); err != nil {
				return copyReply{}, nil, err
			}
		}
		file, err := r.assemble(r.path(), []drivers.Source{source.Source}, d, opts)
		header := source.header()
		r.tellOfVersion(header, file.Version)
		return copyReplyOf(file), header, err
	})
}

func (s copySource) header() http.Header {
	if s.isPublic || (!s.isNamed && s.file.Version.ID() == drivers.NullVersion) {
		return http.Header{}
	}
	return http.Header{"X-Amz-Copy-Source-Version-Id": {s.file.Version.ID()}}
}

func (r *request) addChecksum(d description, source drivers.Source, algorithm checksum.Algorithm) error {
	content, hash := r.readSources(drivers.Range{}, source), algorithm.New()
	defer content.close()
	_, err := io.Copy(hash, content)
	d.setChecksum(algorithm.Of(hash))
	d.set(s3meta.PartChecksums, "")
	return err
}

func (r *request) copyPart() error {
	u, path, err := r.findPartsPlace()
	if err != nil {
		return err
	}
	source, err := r.findSource()
	if err != nil {
		return err
	}
	span, size := drivers.Range{}, source.file.Size
	if asked := r.Header.Get("X-Amz-Copy-Source-Range"); asked != "" {
		if span, _ = web.ParseRange(asked); span.Length == 0 {
			return s3err.InvalidArgument.Because("x-amz-copy-source-range must be bytes=FIRST-LAST.")
		}
		if size = span.Length; span.Offset+size > source.file.Size {
			return s3err.InvalidRange.Because("The range ends past the source, which has %d bytes.", source.file.Size)
		}
	}
	limit, err := r.authorizeWrite(size)
	if err != nil {
		return err
	}
	from := r.readSources(span, source.Source)
	defer from.close()
	content := &body{from: from, limit: limit.inOneRequest(), declared: size}
	if err := cmp.Or(content.limit.check(size), content.expect(nil, u.Algorithm)); err != nil {
		return err
	}
	return sendSlow(r, "CopyPartResult", func() (copyReply, http.Header, error) {
		file, err := r.receivePart(path, content)
		return copyReplyOf(file), source.header(), err
	})
}
