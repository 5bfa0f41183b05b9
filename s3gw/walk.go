package s3gw

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/s3meta"
)

const (
	// maxPage is the most entries of any listing.
	maxPage = 1000
	// seekPage is how many files a local store is asked for after a seek, since the next folder
	// may soon call for another.
	seekPage = 8
	// pastFolder, after a common prefix, sorts after nearly every name in it.
	pastFolder = string(unicode.MaxRune)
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
	if rest, ok := strings.CutPrefix(key, l.prefix); ok && l.delimiter != "" {
		if at := strings.Index(rest, l.delimiter); at >= 0 {
			return key[:len(l.prefix)+at+len(l.delimiter)]
		}
	}
	return ""
}

// listedPage is the objects and the common prefixes of one reply.
type listedPage struct {
	files     []drivers.FileInfo
	folders   []string
	last      string
	truncated bool
}

// couldStartKeys keeps from the store what it might refuse, and no key has.
func couldStartKeys(text string) bool {
	return len(text) <= drivers.MaxNameBytes && utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

// walk seeks past each common prefix, so a folder view costs its entries and not its files.
func (r *request) walk(l listing) (page listedPage, err error) {
	if l.most == 0 || !couldStartKeys(l.narrowed) {
		return page, nil
	}
	opts := drivers.ListOptions{Prefix: l.narrowed, Limit: l.most + 1, Stat: true}
	// A client that has a common prefix has all that is under it.
	last, folder := l.after, l.folderOf(l.after)
	if couldStartKeys(last) && last >= l.narrowed {
		opts.After = last
	}
	for sought := ""; ; {
		if folder != sought && couldStartKeys(folder) && (r.properties.Seeks || opts.Cursor == "") {
			opts.Cursor, opts.After, sought = "", folder+pastFolder, folder
			if r.properties.ListsMetadata && r.properties.Seeks {
				opts.Limit = seekPage
			}
		}
		found, err := r.store.List(r.ctx, r.bucket.Storage, opts)
		if err != nil {
			return page, err
		}
		for _, file := range found.Files {
			in := l.folderOf(file.Name)
			if file.Name <= last || (in != "" && in == folder) {
				continue
			}
			if page.truncated = len(page.files)+len(page.folders) == l.most; page.truncated {
				return page, nil
			}
			if last, folder, page.last = file.Name, in, cmp.Or(in, file.Name); in != "" {
				page.folders = append(page.folders, in)
			} else {
				page.files, sought = append(page.files, file), ""
			}
		}
		if found.Next == "" {
			return page, nil
		}
		opts.Cursor, opts.Limit = found.Next, min(2*opts.Limit, maxPage)
	}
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
