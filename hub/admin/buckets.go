package admin

import (
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/go-chi/chi/v5"
	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/web"
)

const (
	filesPageSize = 100
	// parallelPurges lets the deletes of a data folder share their syncs.
	parallelPurges = 16
)

type listedFile struct {
	Name     string    `json:"name"`
	Size     int64     `json:"size"`
	Modified time.Time `json:"modified"`
}

type filesReply struct {
	Files []listedFile `json:"files"`
	Page  string       `json:"page,omitempty"`
}

type purgeReply struct {
	Purged int64 `json:"purged"`
}

// bucketHandler is given a user's bucket. The hub's own records are out of this listener's reach.
type bucketHandler func(w *web.Exchange, r *http.Request, bucket string) error

func (s *Server) inBucket(h bucketHandler) http.HandlerFunc {
	return s.keyed(func(w *web.Exchange, r *http.Request) error {
		bucket := chi.URLParam(r, "bucket")
		if !records.IsUserBucket(bucket) {
			return reply.BadInput("a bucket is an address, lina_ and a name, or the storage name of an S3 bucket")
		}
		return h(w, r, bucket)
	})
}

// namedFile takes the name as it is stored, which on Gaia's buckets may have empty segments.
func namedFile(r *http.Request, bucket string) (drivers.Path, error) {
	name := r.URL.Query().Get("name")
	_, err := drivers.NewPath(bucket, name)
	return drivers.Path{Bucket: bucket, Name: name}, err
}

func (s *Server) handleOverview(w *web.Exchange, r *http.Request) error {
	overview, err := s.opts.Meter.Overview(r.Context())
	if err != nil {
		return err
	}
	return reply.JSON(w, http.StatusOK, overview)
}

// handleUsage recounts the bucket for a POST.
func (s *Server) handleUsage(w *web.Exchange, r *http.Request, bucket string) error {
	report, err := s.opts.Meter.Report(r.Context(), bucket, r.Method == http.MethodPost)
	if err != nil {
		return err
	}
	return reply.JSON(w, http.StatusOK, report)
}

func (s *Server) handleListFiles(w *web.Exchange, r *http.Request, bucket string) error {
	query := r.URL.Query()
	page, err := s.opts.Store.List(r.Context(), bucket, drivers.ListOptions{Prefix: query.Get("prefix"), Cursor: query.Get("page"), Limit: filesPageSize, Stat: true})
	if err != nil {
		return err
	}
	listing := filesReply{Files: []listedFile{}, Page: page.Next}
	for _, file := range page.Files {
		listing.Files = append(listing.Files, listedFile{file.Name, file.Size, file.ModTime.UTC()})
	}
	return reply.JSON(w, http.StatusOK, listing)
}

// handleDownload never sends a file's own type, so that no page of a user's runs on this origin.
func (s *Server) handleDownload(w *web.Exchange, r *http.Request, bucket string) error {
	path, err := namedFile(r, bucket)
	if err != nil {
		return err
	}
	download := web.Download{Store: s.opts.Store, Path: path}
	if query := r.URL.Query(); query.Has("id") || query.Has("at") {
		version, err := s.opts.Versions.Choose(r.Context(), path, query)
		if download.Path = version.Path; err != nil {
			return err
		}
	}
	if r.Method == http.MethodGet {
		download.Span, download.Partial = web.ParseRange(r.Header.Get("Range"))
	}
	file, err := download.Open(r)
	if err != nil {
		return err
	}
	defer file.Close()
	file.ContentType, file.Metadata = "", ""
	file.Describe(w.Header())
	w.Header().Set("Content-Disposition", "attachment")
	return file.Send(w)
}

func (s *Server) handlePurgeFile(w *web.Exchange, r *http.Request, bucket string) error {
	path, err := namedFile(r, bucket)
	if err == nil {
		err = s.opts.Store.Purge(r.Context(), path)
	}
	// What the operator takes down must not be one rollback away.
	if err == nil {
		_, err = s.opts.Versions.Purge(r.Context(), bucket, versions.Purge{Name: path.Name})
	}
	if err != nil {
		return err
	}
	s.log.Warn("the operator purged a file", "path", path.String())
	return reply.JSON(w, http.StatusOK, purgeReply{1})
}

func (s *Server) handlePurgeBucket(w *web.Exchange, r *http.Request, bucket string) error {
	if r.URL.Query().Get("confirm") != bucket {
		return reply.BadInput("this deletes every file of the bucket: repeat its name as ?confirm=")
	}
	var purged atomic.Int64
	group, ctx := errgroup.WithContext(r.Context())
	group.SetLimit(parallelPurges)
	for file, err := range drivers.Files(ctx, s.opts.Store, bucket, "") {
		group.Go(func() error {
			if err == nil {
				err = s.opts.Store.Purge(ctx, drivers.Path{Bucket: bucket, Name: file.Name})
			}
			if err == nil {
				purged.Add(1)
			} else if !errors.Is(err, drivers.ErrNotFound) {
				return err
			}
			return nil
		})
	}
	err := group.Wait()
	if err == nil {
		_, err = s.opts.Versions.Purge(r.Context(), bucket, versions.Purge{})
	}
	s.log.Warn("the operator purged a bucket", "bucket", bucket, "files", purged.Load())
	if err != nil {
		return fmt.Errorf("after %d files: %w", purged.Load(), err)
	}
	return reply.JSON(w, http.StatusOK, purgeReply{purged.Load()})
}
