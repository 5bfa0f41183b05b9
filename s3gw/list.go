package s3gw

import (
	"encoding/base64"
	"strings"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/store/s3meta"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
	"github.com/stowhub/stowhub/s3gw/internal/sigv4"
)

// listHead is what the replies of all listings share.
type listHead struct {
	Prefix         string
	Delimiter      string `xml:",omitempty"`
	EncodingType   string `xml:",omitempty"`
	IsTruncated    bool
	CommonPrefixes []commonPrefix
}

type commonPrefix struct{ Prefix string }

type listedObject struct {
	Key, LastModified string
	ETag              string `xml:",omitempty"`
	Size              *int64 `xml:",omitempty"`
	StorageClass      string `xml:",omitempty"`
	Owner             *owner `xml:",omitempty"`
}

type objectsReply struct {
	Name string
	listHead
	MaxKeys  int
	Contents []listedObject

	Marker     *string `xml:",omitempty"`
	NextMarker string  `xml:",omitempty"`

	KeyCount              *int    `xml:",omitempty"`
	StartAfter            string  `xml:",omitempty"`
	ContinuationToken     *string `xml:",omitempty"`
	NextContinuationToken string  `xml:",omitempty"`
}

// readListing takes the parameters that say where a listing starts and how long it is.
func (r *request) readListing(afterName, mostName string) (l listing, err error) {
	l = listing{prefix: r.query.Get("prefix"), delimiter: r.query.Get("delimiter"), after: r.query.Get(afterName)}
	if encoding := r.query.Get("encoding-type"); encoding != "" && encoding != "url" {
		return l, s3err.InvalidArgument.Because("encoding-type must be url.")
	}
	switch limit := r.caller.Prefix; {
	case r.asPublic, strings.HasPrefix(l.prefix, limit):
		l.narrowed = l.prefix
	case strings.HasPrefix(limit, l.prefix):
		l.narrowed = limit
	default:
		return l, errDenied
	}
	l.most, err = count(mostName, r.query.Get(mostName), maxPage)
	return l, err
}

// shown returns a key or a prefix as the listing is to show it.
func (r *request) shown(text string) string {
	if r.query.Get("encoding-type") == "url" {
		return sigv4.Escape(text, true)
	}
	return text
}

func (r *request) headOf(l listing, folders []string, truncated bool) listHead {
	head := listHead{Prefix: r.shown(l.prefix), Delimiter: r.shown(l.delimiter), EncodingType: r.query.Get("encoding-type"), IsTruncated: truncated}
	for _, folder := range folders {
		head.CommonPrefixes = append(head.CommonPrefixes, commonPrefix{r.shown(folder)})
	}
	return head
}

func (r *request) listedObjectOf(file drivers.FileInfo, withOwner bool) listedObject {
	object := listedObject{
		// Clients compare this with Last-Modified, which has whole seconds.
		Key: r.shown(file.Name), LastModified: stamp(file.ModTime.Truncate(time.Second)),
		ETag: etags.Quote(s3meta.ETagOf(file)), Size: &file.Size, StorageClass: standardClass,
	}
	// An MD5 would let the public test guesses at an object that is kept from them.
	if r.asPublic && !r.bucket.showsToAnyone(file.Name, file.Metadata) {
		object.ETag = ""
	}
	if withOwner {
		object.Owner = new(ownerNamed(r.bucket.Owner))
	}
	return object
}

func (r *request) walkObjects(l listing) (listedPage, error) {
	page, err := r.walk(l)
	if err == nil {
		page.files, err = r.withMetadata(r.bucket.Storage, page.files)
	}
	return page, err
}

// listObjects answers both versions of the listing.
func (r *request) listObjects() error {
	isSecond, afterName := r.query.Get("list-type") == "2", "marker"
	if isSecond {
		afterName = "start-after"
	}
	l, err := r.readListing(afterName, "max-keys")
	start := r.shown(l.after)
	if token := r.query.Get("continuation-token"); isSecond && token != "" {
		after, badToken := base64.RawURLEncoding.DecodeString(token)
		if l.after = string(after); badToken != nil {
			err = s3err.InvalidArgument.Because("The continuation token is not one that this hub gave.")
		}
	}
	if err != nil {
		return err
	}
	page, err := r.walkObjects(l)
	if err != nil {
		return err
	}
	reply := objectsReply{Name: r.bucketName, listHead: r.headOf(l, page.folders, page.truncated), MaxKeys: l.most}
	for _, file := range page.files {
		reply.Contents = append(reply.Contents, r.listedObjectOf(file, !isSecond || r.query.Get("fetch-owner") == "true"))
	}
	if !page.truncated {
		page.last = ""
	}
	if !isSecond {
		// Clients do not decode this version's prefix.
		reply.Prefix, reply.Marker, reply.NextMarker = l.prefix, &start, r.shown(page.last)
		return send(r, "ListBucketResult", reply)
	}
	reply.KeyCount, reply.StartAfter = new(len(page.files)+len(page.folders)), start
	if reply.NextContinuationToken = base64.RawURLEncoding.EncodeToString([]byte(page.last)); r.query.Has("continuation-token") {
		reply.ContinuationToken = new(r.query.Get("continuation-token"))
	}
	return send(r, "ListBucketResult", reply)
}
