package hub

import (
	"cmp"
	"net/http"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/web"
)

// maxRollbackBodyBytes has room for three names with every byte escaped.
const maxRollbackBodyBytes = 32 << 10

// admitToVersions is admit, on a hub that can keep versions.
func (s *Server) admitToVersions(r *http.Request) (auth.Grant, *versions.Keeper, error) {
	grant, err := s.admit(r)
	keeper := s.opts().Versions
	if err == nil && (keeper == nil || !keeper.Keeps()) {
		err = versions.ErrNotKept
	}
	return grant, keeper, err
}

func (s *Server) handleListVersions(w *web.Exchange, r *http.Request) error {
	grant, keeper, err := s.admitToVersions(r)
	if err != nil {
		return err
	}
	query, err := versions.ParseQuery(r.URL.Query())
	if err != nil {
		return err
	}
	if query.Name == "" {
		query.Prefix, err = grant.ListPrefix(query.Prefix)
	}
	if err = cmp.Or(err, grant.CheckReadPrivate(drivers.CleanPrefix(cmp.Or(query.Name, query.Prefix)))); err != nil {
		return err
	}
	page, err := keeper.List(r.Context(), address(r), query)
	if err != nil {
		return err
	}
	return keepOut(w, page)
}

func (s *Server) handleReadVersion(w *web.Exchange, r *http.Request) error {
	grant, keeper, err := s.admitToVersions(r)
	if err != nil {
		return err
	}
	name := fileName(r)
	if isMarker(r.URL.Path) {
		name += "/"
	}
	path, err := versions.PathOf(address(r), name)
	if err = cmp.Or(err, grant.CheckReadPrivate(path.Name)); err != nil {
		return err
	}
	version, err := keeper.Choose(r.Context(), path, r.URL.Query())
	if err != nil {
		return err
	}
	w.Header().Set("Cache-Control", "private, no-store")
	return s.sendFile(w, r, web.Download{Store: s.store, Path: version.Path, Show: func(file drivers.FileInfo) (web.Version, error) {
		return web.Version{ETag: file.ETag, Modified: file.ModTime}, version.Is(file)
	}})
}

func (s *Server) handleRollback(w *web.Exchange, r *http.Request) error {
	grant, keeper, err := s.admitToVersions(r)
	if err != nil {
		return err
	}
	asked, err := reply.ReadStrictJSON[versions.Rollback](r, maxRollbackBodyBytes)
	if err != nil {
		return err
	}
	// It shows old versions to whoever may read their names, and then writes and deletes.
	covered := drivers.CleanPrefix(cmp.Or(asked.Name, asked.Prefix))
	_, notListing := grant.ListPrefix(covered)
	if err := cmp.Or(grant.CheckReadPrivate(covered), notListing, grant.CheckDelete(covered), s.authorizer.AuthorizeWrite(r.Context(), grant, auth.Upload{Name: covered, Size: -1})); err != nil {
		return err
	}
	step, err := keeper.RollBack(r.Context(), address(r), asked)
	if err != nil {
		return err
	}
	return keepOut(w, step)
}
