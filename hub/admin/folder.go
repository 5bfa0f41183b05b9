package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/store/folderview"
	"github.com/stowhub/stowhub/internal/web"
)

type folderFile struct {
	listedFile
	ContentType string `json:"contentType"`
	ETag        string `json:"etag"`
	Permanent   bool   `json:"permanent,omitempty"`
	Private     bool   `json:"private,omitempty"`
	// URL is set if anyone can read the file there.
	URL string `json:"url,omitempty"`
}

type subfolder struct {
	Name string `json:"name"`
	// Private is set only for an address, where a mark covers all that is in it.
	Private bool `json:"private,omitempty"`
}

type folderReply struct {
	Folders []subfolder  `json:"folders"`
	Files   []folderFile `json:"files"`
	// After asks for the next page.
	After string `json:"after,omitempty"`
}

func (s *Server) handleFolder(w *web.Exchange, r *http.Request, bucket string) error {
	ctx, query := r.Context(), r.URL.Query()
	most, err := strconv.Atoi(cmp.Or(query.Get("limit"), strconv.Itoa(filesPageSize)))
	if err != nil || most < 1 || most > filesPageSize {
		return reply.BadInput(fmt.Sprint("limit is from 1 to ", filesPageSize))
	}
	b, err := s.findBucket(ctx, bucket)
	if err != nil {
		return err
	}
	page, err := folderview.List(ctx, s.opts.Store, bucket, folderview.Query{Prefix: query.Get("prefix"), Delimiter: "/", After: query.Get("after"), Most: most})
	if err == nil {
		page.Files, err = s.inFull(ctx, bucket, page.Files)
	}
	if err != nil {
		return err
	}
	listing, fronts := folderReply{Folders: []subfolder{}, Files: []folderFile{}}, s.opts.Running.Fronts(hostOf(r))
	for _, name := range page.Folders {
		private, err := s.isMarkedPrivate(ctx, drivers.Path{Bucket: bucket, Name: name})
		if err != nil {
			return err
		}
		listing.Folders = append(listing.Folders, subfolder{name, private})
	}
	for _, file := range page.Files {
		shown := folderFile{listedFile: listedFile{file.Name, file.Size, file.ModTime.UTC()}, ContentType: file.ContentType, ETag: etags.Quote(file.ETag), Permanent: file.Permanent}
		if shown.Private, shown.URL, err = s.exposureOf(ctx, fronts, b, file); err != nil {
			return err
		}
		listing.Files = append(listing.Files, shown)
	}
	if page.Truncated {
		listing.After = page.Last
	}
	return reply.JSON(w, http.StatusOK, listing)
}

// inFull looks at each file if the store's listings lack its marks, and leaves out those that have gone.
func (s *Server) inFull(ctx context.Context, bucket string, files []drivers.FileInfo) ([]drivers.FileInfo, error) {
	if drivers.PropertiesOf(s.opts.Store).ListsMetadata {
		return files, nil
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelReads)
	for i, file := range files {
		group.Go(func() (err error) {
			if files[i], err = s.opts.Store.Stat(ctx, drivers.Path{Bucket: bucket, Name: file.Name}); errors.Is(err, drivers.ErrNotFound) {
				files[i], err = drivers.FileInfo{}, nil
			}
			return err
		})
	}
	err := group.Wait()
	return slices.DeleteFunc(files, func(file drivers.FileInfo) bool { return file.Name == "" }), err
}
