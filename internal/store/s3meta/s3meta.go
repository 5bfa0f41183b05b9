// Package s3meta says how an S3 object's headers, tags and checksums are kept in a file's metadata.
package s3meta

import (
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/drivers"
)

// The names in a file's metadata, beside StoredHeaders.
const (
	// UserPrefix takes the place of x-amz-meta-.
	UserPrefix = "meta-"
	// ETag is an MD5, or that of a multipart upload.
	ETag = "etag"
	// Tags are a URL's query.
	Tags = "tags"
	// ACL is the canned one, if the object was given any.
	ACL = "acl"
	// Checksum is an algorithm, a colon and the value.
	Checksum = "checksum"
	// Parts holds the sizes of the parts, and PartChecksums their checksums.
	Parts         = "parts"
	PartChecksums = "partsums"
	// Upload is the end of the id of the multipart upload that made the object.
	Upload = "upload"
)

const userHeader = "x-amz-meta-"

// StoredHeaders are kept under their names in small letters. The type is the driver's to keep.
var StoredHeaders = []string{"cache-control", "content-disposition", drivers.ContentEncoding, "content-language", "expires", "x-amz-website-redirect-location"}

var md5ETag = regexp.MustCompile(`^[0-9a-f]{32}(-[0-9]{1,5})?$`)

// FromHeaders returns the stored headers and the user's metadata, and the size that S3 gives the latter.
func FromHeaders(header http.Header) (values map[string]string, userBytes int) {
	values = map[string]string{}
	for name, lines := range header {
		if len(name) > len(userHeader) && strings.EqualFold(name[:len(userHeader)], userHeader) {
			name, value := strings.ToLower(name[len(userHeader):]), strings.Join(lines, ",")
			values[UserPrefix+name], userBytes = value, userBytes+len(name)+len(value)
			continue
		}
		for _, stored := range StoredHeaders {
			if strings.EqualFold(name, stored) && lines[0] != "" {
				values[stored] = strings.Join(lines, ", ")
			}
		}
	}
	return values, userBytes
}

// HeaderOf returns the header that a name of the metadata is sent as, or "".
func HeaderOf(name string) string {
	if user, ok := strings.CutPrefix(name, UserPrefix); ok {
		// Clients keep the case that they are sent, and expect small letters.
		return userHeader + user
	}
	if slices.Contains(StoredHeaders, name) {
		return http.CanonicalHeaderKey(name)
	}
	return ""
}

// DashedETag is the store's own in a form that no client takes for an MD5.
func DashedETag(file drivers.FileInfo) string { return file.ETag + "-1" }

// IsMD5ETag reports whether an ETag has the form of S3's own.
func IsMD5ETag(etag string) bool { return md5ETag.MatchString(etag) }

// ETagOf returns the ETag that S3 clients see.
func ETagOf(file drivers.FileInfo) string {
	if etag := file.Metadata.Get(ETag); etag != "" {
		return etag
	}
	return DashedETag(file)
}
