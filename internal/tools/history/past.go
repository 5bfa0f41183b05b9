package history

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/tools/bucket"
)

var errPast = errors.New("the past cannot be changed")

// Past is a bucket as it was at a time or, for the id of a version, one that holds only that.
type Past struct {
	bucket.Bucket
	History Reader
	Choice  client.VersionChoice
	Warn    func(name, warning string)
}

// Get implements bucket.Bucket.
func (p Past) Get(ctx context.Context, _, name string, span client.Range) (*client.File, error) {
	return p.History.GetVersion(ctx, name, p.Choice, span)
}

// List implements bucket.Bucket. It warns if the hub's versions do not reach back so far.
func (p Past) List(ctx context.Context, opts client.ListOptions) iter.Seq2[client.FileInfo, error] {
	return func(yield func(client.FileInfo, error) bool) {
		if p.Choice.ID != "" {
			return
		}
		list, err := p.History.ListVersions(ctx, client.VersionQuery{Prefix: opts.Prefix, At: p.Choice.At})
		switch {
		case err != nil:
			yield(client.FileInfo{}, err)
			return
		case IsOff(p.Address(), list):
			p.Warn("", "what was replaced or deleted since then may be missing: "+WhyOff)
		case list.KeepDays > 0 && time.Since(p.Choice.At).Hours() > 24*list.KeepDays:
			p.Warn("", fmt.Sprintf("what was replaced or deleted since then may be missing: versions are kept for %g days", list.KeepDays))
		}
		for _, version := range list.Versions {
			if !yield(fileOf(version, version.Since), nil) {
				return
			}
		}
	}
}

// Put implements bucket.Bucket, and refuses.
func (Past) Put(context.Context, string, io.Reader, client.PutOptions) (client.Stored, error) {
	return client.Stored{}, errPast
}

// Delete implements bucket.Bucket, and refuses.
func (Past) Delete(context.Context, string) error { return errPast }

// WhyOff explains IsOff.
const WhyOff = "versions are off for this bucket; the hub's operator turns them on with versions.keepDays or 'stowhub retention set'"

// IsOff reports whether a bucket surely keeps no versions now. An S3 bucket's owner may have them kept.
func IsOff(bucket string, list client.VersionList) bool {
	return list.KeepDays == 0 && !strings.HasPrefix(bucket, records.S3Prefix)
}

// AsDeleted yields the answer to a query for deleted files, each with the time when it went.
func AsDeleted(list client.VersionList) iter.Seq2[client.FileInfo, error] {
	return func(yield func(client.FileInfo, error) bool) {
		for _, version := range list.Versions {
			if !yield(fileOf(version, version.Until), nil) {
				return
			}
		}
	}
}

func fileOf(v client.Version, modTime time.Time) client.FileInfo {
	return client.FileInfo{Name: v.Name, Size: v.Size, ETag: v.ETag, ContentType: v.ContentType, ModTime: modTime}
}
