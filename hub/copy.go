package hub

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"unicode"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/web"
)

// maxCopyBodyBytes has room for a name and a type with every byte escaped.
const maxCopyBodyBytes = 16 << 10

var errSourceChanged = reply.Refuse(http.StatusPreconditionFailed, "SourceChangedError", "the source no longer has the ETag in fromETag")

type copyRequest struct {
	From        string  `json:"from"`
	FromETag    *string `json:"fromETag"`
	ContentType string  `json:"contentType"`
}

// copying is a copy, a move or a change of time that has passed every check.
type copying struct {
	source  drivers.Source
	target  changeTarget
	options drivers.WriteOptions
	// archiveSourceAs is set for a move by an archival token.
	archiveSourceAs string
}

func (s *Server) handleCopy(w *web.Exchange, r *http.Request) error {
	c, err := s.prepareCopy(r, false)
	if err != nil {
		return err
	}
	written, err := s.copyFile(r, c)
	return s.answerCopy(w, r, c, written, err)
}

func (s *Server) handleMove(w *web.Exchange, r *http.Request) error {
	c, err := s.prepareCopy(r, true)
	if err != nil {
		return err
	}
	var written drivers.FileInfo
	if c.archiveSourceAs == "" {
		written, err = drivers.Move(r.Context(), s.store, c.source, c.target.path, drivers.MoveOptions{
			ContentType: c.options.ContentType, Metadata: c.options.Metadata, Condition: c.options.Condition,
		})
	} else if written, err = s.copyFile(r, c); err == nil {
		err = s.archiveSource(r, c)
	}
	return s.answerCopy(w, r, c, written, err)
}

func (s *Server) archiveSource(r *http.Request, c copying) error {
	unchanged := drivers.Condition{IfMatch: []string{c.source.ETag}}
	if err := drivers.Remove(r.Context(), s.store, c.source.Path, drivers.RemoveOptions{Condition: unchanged, ArchiveAs: c.archiveSourceAs}); err != nil {
		return fmt.Errorf("%w: the file was copied, but its old name could not be archived: %s", drivers.ErrUnavailable, err.Error())
	}
	return nil
}

func (s *Server) answerCopy(w http.ResponseWriter, r *http.Request, c copying, written drivers.FileInfo, err error) error {
	etag, err := c.target.outcome(r.Context(), written, err)
	if err != nil {
		return err
	}
	return reply.JSON(w, http.StatusAccepted, storeReply{PublicURL: s.publicURL(r, c.target.path), ETag: etags.Quote(etag)})
}

// copyFile opens the source for the stores that cannot share its content.
func (s *Server) copyFile(r *http.Request, c copying) (drivers.FileInfo, error) {
	file, err := s.store.Read(r.Context(), c.source.Path, drivers.Range{})
	if err != nil {
		return drivers.FileInfo{}, err
	}
	defer file.Body.Close()
	if file.ETag != c.source.ETag {
		return drivers.FileInfo{}, drivers.ErrBusy
	}
	c.options.Sources, c.options.SizeHint = []drivers.Source{c.source}, file.Size
	return s.store.Write(r.Context(), c.target.path, web.Rechecked(file.Body, func() error {
		_, err := s.authenticate(r)
		return err
	}), c.options)
}

// authorizeTarget checks the name in the URL. Membership is asked later, once the size is known.
func (s *Server) authorizeTarget(r *http.Request) (grant auth.Grant, c copying, err error) {
	c.target.store = s.store
	c.target.path, c.options.ArchiveAs, err = s.authorizeChange(r, func(g auth.Grant, name string) (err error) {
		if grant, err = g, g.CheckWrite(name); err == nil {
			c.target.sight, err = s.authorizer.SightOf(r.Context(), g)
		}
		return err
	})
	return grant, c, err
}

// takeFrom completes c with what it keeps of its source, and with the request's conditions.
func (s *Server) takeFrom(r *http.Request, grant auth.Grant, c *copying, source drivers.FileInfo) (err error) {
	c.source.ETag, c.options.ContentType = source.ETag, cmp.Or(c.options.ContentType, source.ContentType)
	if c.options.Metadata, err = s.withSentModified(r, source.Metadata); err != nil {
		return err
	}
	if err := s.authorizer.AuthorizeWrite(r.Context(), grant, auth.Upload{Name: cleanName(c.target.path.Name), Size: source.Size}); err != nil {
		return err
	}
	c.options.Condition, err = c.target.writeCondition(r)
	return err
}

func (s *Server) prepareCopy(r *http.Request, moves bool) (copying, error) {
	grant, c, err := s.authorizeTarget(r)
	if err != nil {
		return c, err
	}
	request, err := reply.ReadStrictJSON[copyRequest](r, maxCopyBodyBytes)
	switch {
	case err != nil:
		return c, err
	case request.From == "":
		return c, reply.BadInput("from must name the source")
	case len(request.ContentType) > maxContentTypeBytes || strings.ContainsFunc(request.ContentType, unicode.IsControl):
		return c, reply.BadInput(fmt.Sprintf("contentType must be a header's value of at most %d bytes", maxContentTypeBytes))
	}
	from, err := drivers.NewPath(address(r), request.From)
	if err == nil && moves {
		c.archiveSourceAs, err = s.authorizeRemoval(r, grant, from.Name)
	}
	if err != nil {
		return c, err
	}
	var source drivers.FileInfo
	if c.source.Path, source, err = s.findSource(r, from, request.From); err != nil {
		return c, err
	}
	// An S3 folder marker stays one, on the same terms as in an upload.
	if to := &c.target.path; isMarker(c.source.Path.Name) && isMarker(r.URL.Path) && !isMarker(to.Name) && len(to.Name) < drivers.MaxNameBytes && grant.IsOwner() {
		to.Name += "/"
	}
	switch {
	case drivers.SameFile(s.store, c.source.Path, c.target.path):
		return c, reply.BadInput("the source and the target are the same file")
	case request.FromETag != nil && etags.Unquote(*request.FromETag) != source.ETag:
		return c, errSourceChanged
	case moves && source.Permanent:
		return c, drivers.ErrPermanent
	}
	c.options.ContentType = request.ContentType
	err = s.takeFrom(r, grant, &c, source)
	return c, err
}

func (s *Server) authorizeRemoval(r *http.Request, grant auth.Grant, name string) (archiveAs string, err error) {
	if err := s.authorizer.AuthorizeDelete(r.Context(), grant, name); err != nil {
		return "", err
	}
	return archiveName(grant, name)
}

// findSource looks only at what the caller may read, so any other file seems missing. As in
// storedPath, a file that has just the name as it was sent comes first.
func (s *Server) findSource(r *http.Request, clean drivers.Path, sent string) (path drivers.Path, file drivers.FileInfo, err error) {
	if !s.isPublicBucket(clean.Bucket) {
		return path, file, drivers.ErrNotFound
	}
	path = drivers.Path{Bucket: clean.Bucket, Name: sent}
	for _, name := range []string{clean.Name, drivers.CleanPrefix(sent)} {
		if _, err := s.authorizer.AuthorizeRead(r.Context(), drivers.Path{Bucket: clean.Bucket, Name: name}, r.Header.Get("Authorization"), ""); err != nil {
			return path, file, err
		}
	}
	file, err = s.store.Stat(r.Context(), path)
	// The name of a folder must not come to mean a file.
	if path != clean && !isMarker(sent) && (errors.Is(err, drivers.ErrNotFound) || errors.Is(err, drivers.ErrBadPath)) {
		path = clean
		file, err = s.store.Stat(r.Context(), path)
	}
	return path, file, err
}

func isMarker(name string) bool { return strings.HasSuffix(name, "/") }

func cleanName(stored string) string { return strings.TrimSuffix(drivers.CleanPrefix(stored), "/") }
