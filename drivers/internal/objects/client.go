// Package objects is the DriverModel over an object store: the key layout, uploads, retries,
// preconditions and the probe at start. Packages s3 and azure supply only a thin Client.
package objects

import (
	"context"
	"io"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
)

// Client makes one request to the store for each call, and never retries. A refusal by the store
// is a *StatusError. ETags that it is given are quoted; those that it returns may be or not.
type Client interface {
	Put(ctx context.Context, key string, data Part, attrs Attributes, cond Condition) (etag string, err error)
	// Get is never given a negative offset.
	Get(ctx context.Context, key string, span drivers.Range) (*Download, error)
	Head(ctx context.Context, key string) (Object, error)
	// Delete may succeed for a missing key. ifMatch is an ETag, or "".
	Delete(ctx context.Context, key, ifMatch string) error
	// List returns objects whose Name is their whole key, and the token of the next page.
	List(ctx context.Context, query Query) (objects []Object, next string, err error)
	// Folders returns the first segments of the keys, each with its slash, and the next token.
	Folders(ctx context.Context, token string) (folders []string, next string, err error)
	// CreateBucket makes the bucket, private.
	CreateBucket(ctx context.Context) error
	// HeadAnonymously asks for a key with no credentials.
	HeadAnonymously(ctx context.Context, key string) error
}

// MultipartClient is a Client that can also store an object in parts.
type MultipartClient interface {
	Client
	BeginUpload(ctx context.Context, key string, attrs Attributes) (uploadID string, err error)
	// PutPart numbers the parts from 1.
	PutPart(ctx context.Context, key, uploadID string, number int, data Part) (etag string, err error)
	CompleteUpload(ctx context.Context, key, uploadID string, partETags []string, cond Condition) (etag string, err error)
	AbortUpload(ctx context.Context, key, uploadID string) error
}

// Query asks for one page. After counts only without a Token, and a store may ignore it.
type Query struct {
	Prefix, Token, After string
	Limit                int
}

// Part is the body of one request.
type Part struct {
	*io.SectionReader
	MD5 []byte
}

// The names of an object's metadata. Azure allows no dash in them.
const (
	WriteIDKey = "stowhubwrite"
	// MetadataKey holds the file's drivers.Metadata.
	MetadataKey  = "stowhubmeta"
	permanentKey = "stowhubpermanent"
	originKey    = "stowhuborigin"
)

// Attributes are stored with an object.
type Attributes struct {
	ContentType, CacheControl string
	// ContentEncoding is for reads that go straight to the store.
	ContentEncoding string
	Metadata        map[string]string
	// Public marks a file that the hub serves to anyone.
	Public bool
}

// Condition is the one precondition that a store takes.
type Condition struct {
	IfMatch  string
	IfAbsent bool
}

func (c Condition) holds(etag string, exists bool) bool {
	if c.IfAbsent {
		return !exists
	}
	return c.IfMatch == "" || (exists && etags.Unquote(c.IfMatch) == etags.Unquote(etag))
}

// Object describes a stored object.
type Object struct {
	drivers.FileInfo
	// Metadata has its names in any case.
	Metadata map[string]string
}

func (o Object) metadata(name string) string {
	for found, value := range o.Metadata {
		if strings.EqualFold(found, name) {
			return value
		}
	}
	return ""
}

// info describes the object as a file.
func (o Object) info() drivers.FileInfo {
	o.ETag, o.OriginETag, o.Permanent = etags.Unquote(o.ETag), o.metadata(originKey), o.metadata(permanentKey) != ""
	o.FileInfo.Metadata = drivers.Metadata(o.metadata(MetadataKey))
	return o.FileInfo
}

// Download is the reply to a Get. Its Size is that of Body.
type Download struct {
	Object
	// ContentRange is the header of that name.
	ContentRange string
	Body         io.ReadCloser
}

// Optional is for the libraries' pointer fields, where nil leaves out a header or a parameter.
func Optional(value string) *string {
	if value == "" {
		return nil
	}
	return &value
}
