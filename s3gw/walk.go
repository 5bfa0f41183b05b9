package s3gw

import (
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/folderview"
	"github.com/stowhub/stowhub/internal/store/s3meta"
)

const (
	// maxPage is the most entries of any listing.
	maxPage    = 1000
	pastFolder = folderview.PastFolder
)

// listing is what all of S3's listings ask for.
type listing struct {
	prefix, delimiter string
	// narrowed is prefix, or the longer one that the caller's key is limited to.
	narrowed string
	// after is the last key or common prefix that the client has.
	after string
	most  int
}

// folderOf returns the common prefix that a key counts under, or "".
func (l listing) folderOf(key string) string {
	return folderview.Query{Prefix: l.prefix, Delimiter: l.delimiter}.FolderOf(key)
}

// listedPage is the objects and the common prefixes of one reply.
type listedPage struct {
	files     []drivers.FileInfo
	folders   []string
	last      string
	truncated bool
}

func (r *request) walk(l listing) (listedPage, error) {
	page, err := folderview.List(r.ctx, r.store, r.bucket.Storage, folderview.Query{Prefix: l.prefix, Delimiter: l.delimiter, Narrowed: l.narrowed, After: l.after, Most: l.most})
	return listedPage{page.Files, page.Folders, page.Last, page.Truncated}, err
}

// listedFile is one state of a file, as a listing tells it.
type listedFile struct {
	path           drivers.Path
	etag           string
	size, modified int64
}

// withMetadata looks at each file whose metadata the listing lacks, and leaves out those that have gone.
func (r *request) withMetadata(bucket string, files []drivers.FileInfo) ([]drivers.FileInfo, error) {
	if r.properties.ListsMetadata {
		return files, nil
	}
	group, ctx := errgroup.WithContext(r.ctx)
	group.SetLimit(parallelCalls)
	for i, file := range files {
		state := listedFile{drivers.Path{Bucket: bucket, Name: file.Name}, file.ETag, file.Size, file.ModTime.UnixNano()}
		var known bool
		if files[i].Metadata, known = r.listed.Get(state); known {
			continue
		}
		group.Go(func() (err error) {
			switch files[i], err = r.store.Stat(ctx, state.path); {
			case errors.Is(err, drivers.ErrNotFound):
				files[i], err = drivers.FileInfo{}, nil
			// Within its second, a file may get other metadata and still be listed the same.
			case err == nil && files[i].ETag == state.etag && time.Since(file.ModTime) > 2*time.Second:
				r.listed.Add(state, digestsOf(files[i].Metadata))
			}
			return err
		})
	}
	err := group.Wait()
	return slices.DeleteFunc(files, func(file drivers.FileInfo) bool { return file.Name == "" }), err
}

// digestsOf is all that a listing shows of metadata, and so all that its cache must hold.
func digestsOf(m drivers.Metadata) drivers.Metadata {
	return drivers.NewMetadata(map[string]string{s3meta.ETag: m.Get(s3meta.ETag), s3meta.Checksum: m.Get(s3meta.Checksum), s3meta.ACL: m.Get(s3meta.ACL)})
}
