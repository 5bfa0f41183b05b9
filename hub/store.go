package hub

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/base/mediatype"
	"github.com/stowhub/stowhub/internal/web"
)

const maxContentTypeBytes = 1024

type storeReply struct {
	PublicURL string `json:"publicURL"`
	ETag      string `json:"etag"`
	Permanent bool   `json:"permanent,omitempty"`
}

func (s *Server) maxUploadBytes() int64 { return int64(s.opts().MaxUploadMegabytes * megabyte) }

func (s *Server) handleStore(w *web.Exchange, r *http.Request) error {
	permanent, badQuery := asksPermanent(r)
	var sight auth.Sight
	path, archiveAs, err := s.authorizeChange(r, func(g auth.Grant, name string) (err error) {
		if err = s.authorizer.AuthorizeWrite(r.Context(), g, auth.Upload{Name: name, Size: r.ContentLength, Permanent: permanent}); err == nil {
			sight, err = s.authorizer.SightOf(r.Context(), g)
		}
		return err
	})
	if err = cmp.Or(err, badQuery); err != nil {
		return err
	}
	opts := drivers.WriteOptions{
		ContentType: cmp.Or(r.Header.Get("Content-Type"), mediatype.Default),
		SizeHint:    max(r.ContentLength, 0),
		ArchiveAs:   archiveAs,
		Permanent:   permanent,
	}
	if len(opts.ContentType) > maxContentTypeBytes {
		return reply.BadInput(fmt.Sprintf("Content-Type is over the limit of %d bytes", maxContentTypeBytes))
	}
	if opts.Metadata, err = s.uploadMetadata(r, &path); err != nil {
		return err
	}
	target := changeTarget{s.store, path, sight}
	if opts.Condition, err = target.writeCondition(r); err != nil {
		return err
	}
	body, err := reply.LimitedBody(r, s.maxUploadBytes())
	if err != nil {
		return nameSizeLimit(err)
	}
	info, err := s.store.Write(r.Context(), path, web.Rechecked(body, func() error {
		_, err := s.authenticate(r)
		return err
	}), opts)
	etag, err := target.outcome(r.Context(), info, err)
	if err != nil {
		return nameSizeLimit(err)
	}
	return reply.JSON(w, http.StatusAccepted, storeReply{PublicURL: s.publicURL(r, path), ETag: etags.Quote(etag), Permanent: permanent})
}

// nameSizeLimit tells the setting behind an upload's limit, which other bodies do not share.
func nameSizeLimit(err error) error {
	if large, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return reply.Refuse(http.StatusRequestEntityTooLarge, "PayloadTooLargeError",
			fmt.Sprintf("the body is over this hub's limit of %d bytes; its operator can raise maxFileUploadSize", large.Limit))
	}
	return err
}

func asksPermanent(r *http.Request) (bool, error) {
	if r.URL.RawQuery == "" {
		return false, nil
	}
	asked, given := r.URL.Query()["permanent"]
	if given && !slices.Equal(asked, []string{"true"}) && !slices.Equal(asked, []string{"false"}) {
		return false, reply.BadInput("permanent must be true or false")
	}
	return given && asked[0] == "true", nil
}

func (s *Server) handleDelete(w *web.Exchange, r *http.Request) error {
	target := changeTarget{store: s.store}
	conditions := web.ParseConditions(r.Header, "")
	var opts drivers.RemoveOptions
	var err error
	target.path, opts.ArchiveAs, err = s.authorizeChange(r, func(g auth.Grant, name string) (err error) {
		if err = s.authorizer.AuthorizeDelete(r.Context(), g, name); err == nil && conditions.LimitChange() {
			target.sight, err = s.authorizer.SightOf(r.Context(), g)
		}
		return err
	})
	if err == nil && conditions.LimitChange() {
		opts.Condition, err = target.pin(r.Context(), conditions)
	}
	if err != nil {
		return err
	}
	if err := target.explain(r.Context(), drivers.Remove(r.Context(), s.store, target.path, opts)); err != nil {
		return err
	}
	w.WriteHeader(http.StatusAccepted)
	return nil
}

// authorizeChange returns the path that the request may change and, for an archival token, the
// name under which the current file must be kept.
func (s *Server) authorizeChange(r *http.Request, check func(auth.Grant, string) error) (path drivers.Path, archiveAs string, err error) {
	grant, err := s.admit(r)
	if err != nil {
		return path, "", err
	}
	if path, err = filePath(r); err != nil {
		return path, "", err
	}
	if err := check(grant, path.Name); err != nil {
		return path, "", err
	}
	if archiveAs, err = archiveName(grant, path.Name); err != nil {
		return path, "", err
	}
	path, err = s.storedPath(r, path)
	return path, archiveAs, err
}

// archiveName is "" unless the token is archival.
func archiveName(grant auth.Grant, name string) (archiveAs string, err error) {
	if grant.Archival() {
		archiveAs = auth.HistoryName(name, time.Now())
	}
	if len(archiveAs) > drivers.MaxNameBytes {
		return "", fmt.Errorf("%w: with an archival token a name has at most %d bytes, to leave room for its history name",
			drivers.ErrBadPath, drivers.MaxNameBytes-len(archiveAs)+len(name))
	}
	return archiveAs, nil
}
