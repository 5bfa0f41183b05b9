package hub

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/base/mediatype"
)

func (s *Server) handleRead(w http.ResponseWriter, r *http.Request) error {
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
	if r.Method == http.MethodHead || r.Header["If-None-Match"] != nil || r.Header["If-Modified-Since"] != nil {
		if answered, err := s.answerWithoutBody(w, r, path); answered || err != nil {
			return err
		}
	}
	file, partial, err := s.openRequested(r, path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Body.Close() }()
	if err := checkIfMatch(r, file.FileInfo); err != nil {
		return err
	}
	s.describeFile(w.Header(), file.FileInfo, file.Length)
	if partial && file.Length > 0 {
		w.Header().Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", file.Offset, file.Offset+file.Length-1, file.Size))
		w.WriteHeader(http.StatusPartialContent)
	}
	if _, err := io.Copy(w, file.Body); err != nil {
		if !errors.Is(err, drivers.ErrUnavailable) {
			err = fmt.Errorf("%w by the client: %w", context.Canceled, err)
		}
		return brokenDownload{err}
	}
	return nil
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

func (s *Server) answerWithoutBody(w http.ResponseWriter, r *http.Request, path drivers.Path) (answered bool, err error) {
	info, err := s.store.Stat(r.Context(), path)
	if err != nil {
		return false, err
	}
	if err := checkIfMatch(r, info); err != nil {
		return false, err
	}
	status := http.StatusOK
	if isCached(r, info) {
		status = http.StatusNotModified
	} else if r.Method != http.MethodHead {
		return false, nil
	}
	s.describeFile(w.Header(), info, info.Size)
	w.WriteHeader(status)
	return true, nil
}

// openRequested opens the range asked for, or the whole file if If-Range names another version.
func (s *Server) openRequested(r *http.Request, path drivers.Path) (file *drivers.File, partial bool, err error) {
	span, partial := parseRange(r.Header.Get("Range"))
	file, err = s.store.Read(r.Context(), path, span)
	version := r.Header.Get("If-Range")
	if !partial || version == "" || (err == nil && version == etags.Quote(file.ETag)) {
		return file, partial, err
	}
	if err == nil {
		_ = file.Body.Close()
	}
	file, err = s.store.Read(r.Context(), path, drivers.Range{})
	return file, false, err
}

func checkIfMatch(r *http.Request, info drivers.FileInfo) error {
	if wanted := parseETags(r.Header, "If-Match"); wanted != nil && !wanted.matches(info.ETag) {
		return &drivers.PreconditionError{ETag: info.ETag}
	}
	return nil
}

func isCached(r *http.Request, info drivers.FileInfo) bool {
	if cached := parseETags(r.Header, "If-None-Match"); cached != nil {
		return cached.matches(info.ETag)
	}
	since, err := http.ParseTime(r.Header.Get("If-Modified-Since"))
	return err == nil && info.ModTime.Unix() <= since.Unix()
}

func (s *Server) describeFile(header http.Header, info drivers.FileInfo, length int64) {
	contentType := cmp.Or(info.ContentType, mediatype.Default)
	values := []string{
		contentType, strconv.FormatInt(length, 10), etags.Quote(info.ETag), info.ModTime.UTC().Format(http.TimeFormat),
		cmp.Or(header.Get("Cache-Control"), s.opts().CacheControl), "bytes",
	}
	// Header.Set would allocate for each value and check each name, which a small read feels.
	for i, name := range [...]string{"Content-Type", "Content-Length", "Etag", "Last-Modified", "Cache-Control", "Accept-Ranges"} {
		header[name] = values[i : i+1 : i+1]
	}
	if info.Permanent {
		header.Set("Stowhub-Permanent", "true")
		header.Set("Access-Control-Expose-Headers", exposedHeaders[0]+",Stowhub-Permanent")
	}
	if !s.opts().DisableSandbox && !isPassive(contentType) {
		header.Set("Content-Security-Policy", sandboxPolicy)
	}
}
