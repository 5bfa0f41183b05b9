package s3gw

import (
	"cmp"
	"errors"
	"net/http"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/mediatype"
	"github.com/stowhub/stowhub/internal/store/s3meta"
	"github.com/stowhub/stowhub/internal/web"
	"github.com/stowhub/stowhub/s3gw/internal/checksum"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

// The limits of what is kept with an object, in bytes.
const maxUserMetadata, maxStoredHeaders, maxContentType = 2 << 10, 8 << 10, 1 << 10

// description is what is kept with an object beside its bytes.
type description struct {
	ContentType string            `json:"contentType"`
	Metadata    map[string]string `json:"metadata"`
}

func descriptionOf(file drivers.FileInfo) description {
	return description{file.ContentType, file.Metadata.Values()}
}

// set takes "" to remove a name.
func (d description) set(name, value string) {
	if d.Metadata[name] = value; value == "" {
		delete(d.Metadata, name)
	}
}

func (d description) setChecksum(sum checksum.Sum) {
	if delete(d.Metadata, s3meta.Checksum); sum.Algorithm != "" {
		d.set(s3meta.Checksum, sum.String())
	}
}

// describe reads a new object's description from the request's headers.
func (r *request) describe() (d description, err error) {
	d.ContentType = cmp.Or(r.Header.Get("Content-Type"), mediatype.Default)
	var userBytes, allBytes int
	d.Metadata, userBytes = s3meta.FromHeaders(r.Header)
	for _, value := range d.Metadata {
		allBytes += len(value)
	}
	if userBytes > maxUserMetadata || allBytes > maxStoredHeaders || len(d.ContentType) > maxContentType {
		return d, s3err.MetadataTooLarge.Because("An object has at most %d bytes of x-amz-meta- headers, %d of stored headers in all, and a type of %d.", maxUserMetadata, maxStoredHeaders, maxContentType)
	}
	encoding, badEncoding := web.UploadEncoding(r.Header, "aws-chunked")
	tags, badTags := parseTagHeader(r.Header.Get("X-Amz-Tagging"))
	acl, badACL := r.newObjectACL()
	d.set(drivers.ContentEncoding, encoding)
	d.set(s3meta.Tags, tags)
	d.set(s3meta.ACL, acl)
	return d, cmp.Or(badEncoding, badTags, badACL)
}

// versionOf is a file as S3 clients see it. Conditions also take the dashed ETag, which a file
// has before an S3 client gives it an MD5.
func versionOf(file drivers.FileInfo) web.Version {
	return web.Version{ETag: s3meta.ETagOf(file), Alias: s3meta.DashedETag(file), Modified: file.ModTime}
}

func checksumOf(file drivers.FileInfo) checksum.Sum {
	return checksum.Decode(file.Metadata.Get(s3meta.Checksum))
}

func setChecksumHeaders(header http.Header, sum checksum.Sum, way string) {
	if sum.Algorithm != "" {
		header.Set(sum.Algorithm.Header(), sum.Value)
		header.Set("X-Amz-Checksum-Type", way)
	}
}

// pin checks a change's conditions against the current object, and returns one of the store's that
// holds for as long as they do.
func (r *request) pin(key string, path drivers.Path, c web.Conditions) (drivers.Condition, error) {
	switch {
	case !c.LimitChange():
		return drivers.Condition{}, nil
	// A writer could otherwise try guesses at the content.
	case (c.Match != nil && !c.Match.Wildcard || c.NoneMatch != nil && !c.NoneMatch.Wildcard) && !r.caller.may(auth.Read, &r.bucket, key):
		return drivers.Condition{}, s3err.AccessDenied.Because("A condition on an ETag needs the right to read.")
	}
	current, err := r.store.Stat(r.ctx, path)
	switch {
	case errors.Is(err, drivers.ErrNotFound) && c.Match == nil:
		return drivers.Condition{IfAbsent: true}, nil
	case err != nil:
		return drivers.Condition{}, err
	}
	return drivers.Condition{IfMatch: []string{current.ETag}}, c.CheckChange(versionOf(current))
}

// writeOptions are those of a new object at the request's key, under its conditions.
func (r *request) writeOptions(d description, size int64) (drivers.WriteOptions, error) {
	condition, err := r.pin(r.key, r.path(), web.ParseConditions(r.Header, ""))
	if err == nil && r.bucket.keepsBackup(r.key) {
		if condition, err = r.pin(r.key, r.path(), web.Conditions{NoneMatch: web.ParseETags("*")}); errors.As(err, new(*drivers.PreconditionError)) {
			err = errReplacesBackup
		}
	}
	return drivers.WriteOptions{ContentType: d.ContentType, SizeHint: max(size, 0), Condition: condition, Waits: true}, err
}
