package hub

import (
	"net/http"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/web"
)

func (s *Server) handleRead(w *web.Exchange, r *http.Request) error {
	path, err := filePath(r)
	if err != nil {
		return err
	}
	if !s.isPublicBucket(path.Bucket) {
		return drivers.ErrNotFound
	}
	if err := s.authorizeRead(w, r, path); err != nil {
		return err
	}
	if path, err = s.storedPath(r, path); err != nil {
		return err
	}
	return s.sendFile(w, r, path)
}

func (s *Server) sendFile(w *web.Exchange, r *http.Request, path drivers.Path) error {
	download := web.Download{Store: s.store, Path: path}
	if r.Method == http.MethodGet {
		download.Span, download.Partial = web.ParseRange(r.Header.Get("Range"))
	}
	file, err := download.Open(r)
	if err != nil {
		return err
	}
	defer file.Close()
	header := w.Header()
	if file.Describe(header); header["Cache-Control"] == nil {
		header["Cache-Control"] = []string{s.opts().CacheControl}
	}
	if s.showMetadata(header, r, file.FileInfo); file.Permanent {
		header.Set("Stowhub-Permanent", "true")
	}
	if !s.opts().DisableSandbox {
		web.Sandbox(header)
	}
	return file.Send(w)
}

// authorizeRead comes before any look at the file, so that a private one seems to be missing.
func (s *Server) authorizeRead(w http.ResponseWriter, r *http.Request, path drivers.Path) error {
	share := ""
	if r.URL.RawQuery != "" {
		share = r.URL.Query().Get("share")
	}
	private, err := s.authorizer.AuthorizeRead(r.Context(), path, r.Header.Get("Authorization"), share)
	if private && err == nil {
		w.Header().Set("Cache-Control", "private, no-store")
		// A page's own links must not pass its share link on.
		w.Header().Set("Referrer-Policy", "no-referrer")
	}
	return err
}

// isPublicBucket keeps out private LiNa buckets and the hub's own records, whose names are no address.
func (s *Server) isPublicBucket(bucket string) bool {
	prefix := s.opts().PublicBucketPrefix
	return drivers.IsAddress(bucket) || (prefix != "" && strings.HasPrefix(bucket, prefix))
}
