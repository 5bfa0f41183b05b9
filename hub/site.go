package hub

import (
	"errors"
	"net/http"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/web"
)

// handleReadOrIndex lets a folder's index document answer where no file does.
func (s *Server) handleReadOrIndex(w *web.Exchange, r *http.Request) error {
	hasSites := s.opts().IndexDocument != ""
	if hasSites && web.EndsInSlash(r) {
		if err := s.sendIndex(w, r); !isAbsent(err) {
			return err
		}
	}
	err := s.handleRead(w, r)
	if !isAbsent(err) {
		return err
	}
	if hasSites && !web.EndsInSlash(r) && web.IsVisitor(r) {
		if _, err := s.findIndex(r); err == nil {
			web.RedirectToFolder(w, r)
			return nil
		} else if !isAbsent(err) {
			return err
		}
	}
	// To a program a bucket's own URL is a bad path, and to a person a missing page.
	if fileName(r) == "" && web.WantsPage(r) {
		return drivers.ErrNotFound
	}
	return err
}

// isAbsent reports whether err says only that there is no such file, with nothing sent yet.
func isAbsent(err error) bool {
	return (errors.Is(err, drivers.ErrNotFound) || errors.Is(err, drivers.ErrBadPath)) &&
		!errors.Is(err, drivers.ErrUnavailable) && !errors.As(err, new(web.BrokenReply))
}

func (s *Server) sendIndex(w *web.Exchange, r *http.Request) error {
	index, err := s.findIndex(r)
	if err != nil {
		return err
	}
	// A file's URL takes a final slash too, and stays that file's.
	if err := s.findFile(r); err == nil {
		return drivers.ErrNotFound
	} else if !isAbsent(err) {
		return err
	}
	if err := s.authorizeRead(w, r, index); err != nil {
		return err
	}
	return s.sendFile(w, r, web.Download{Store: s.store, Path: index})
}

// findIndex returns the index document of the folder that the URL names, if the caller may read it.
func (s *Server) findIndex(r *http.Request) (drivers.Path, error) {
	index, err := drivers.NewPath(address(r), fileName(r)+"/"+s.opts().IndexDocument)
	if err == nil {
		err = s.mayRead(r, index)
	}
	if err == nil {
		_, err = s.store.Stat(r.Context(), index)
	}
	return index, err
}

// findFile succeeds if the URL names a file that the caller may read, other than the empty one by
// which S3 clients mark a folder.
func (s *Server) findFile(r *http.Request) error {
	path, err := filePath(r)
	if err == nil {
		err = s.mayRead(r, path)
	}
	if err == nil {
		path, err = s.storedPath(r, path)
	}
	if err != nil {
		return err
	}
	file, err := s.store.Stat(r.Context(), path)
	if err == nil && file.Size == 0 && strings.HasSuffix(path.Name, "/") {
		return drivers.ErrNotFound
	}
	return err
}

// mayRead leaves the reply alone, whose headers would otherwise tell of a private mark.
func (s *Server) mayRead(r *http.Request, path drivers.Path) error {
	if !s.isPublicBucket(path.Bucket) {
		return drivers.ErrNotFound
	}
	_, err := s.authorizer.AuthorizeRead(r.Context(), path, r.Header.Get("Authorization"), r.URL.Query().Get("share"))
	return err
}
