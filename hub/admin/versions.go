package admin

import (
	"net/http"

	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/web"
)

// maxRollbackBodyBytes has room for three names with every byte escaped.
const maxRollbackBodyBytes = 32 << 10

func (s *Server) handleListVersions(w *web.Exchange, r *http.Request, bucket string) error {
	query, err := versions.ParseQuery(r.URL.Query())
	if err != nil {
		return err
	}
	page, err := s.opts.Versions.List(r.Context(), bucket, query)
	if err != nil {
		return err
	}
	return reply.JSON(w, http.StatusOK, page)
}

func (s *Server) handleRollback(w *web.Exchange, r *http.Request, bucket string) error {
	asked, err := reply.ReadStrictJSON[versions.Rollback](r, maxRollbackBodyBytes)
	if err != nil {
		return err
	}
	step, err := s.opts.Versions.RollBack(r.Context(), bucket, asked)
	if err != nil {
		return err
	}
	if !asked.DryRun && len(step.Changes) > 0 {
		s.log.Warn("the operator rolled files back", "bucket", bucket, "to", asked.To, "files", len(step.Changes))
	}
	return reply.JSON(w, http.StatusOK, step)
}

func (s *Server) handlePurgeVersions(w *web.Exchange, r *http.Request, bucket string) (err error) {
	query := r.URL.Query()
	purge := versions.Purge{Name: query.Get("name"), Prefix: query.Get("prefix")}
	if query.Has("before") {
		if purge.Before, err = versions.ParseTime(query.Get("before")); err != nil {
			return err
		}
	}
	if !s.opts.Versions.Keeps() {
		return versions.ErrNotKept
	}
	if query.Get("confirm") != bucket {
		return reply.BadInput("this removes old versions for good: repeat the bucket's name as ?confirm=")
	}
	purged, err := s.opts.Versions.Purge(r.Context(), bucket, purge)
	s.log.Warn("the operator purged old versions", "bucket", bucket, "versions", purged)
	if err != nil {
		return err
	}
	return reply.JSON(w, http.StatusOK, purgeReply{purged})
}

// handleRetention replaces the bucket's settings for a PUT.
func (s *Server) handleRetention(w *web.Exchange, r *http.Request, bucket string) error {
	if r.Method == http.MethodPut {
		settings, err := reply.ReadStrictJSON[versions.Settings](r, maxJSONBodyBytes)
		if err == nil {
			err = s.opts.Versions.Set(r.Context(), bucket, settings)
		}
		if err != nil {
			return err
		}
	}
	status, err := s.opts.Versions.StatusOf(r.Context(), bucket)
	if err != nil {
		return err
	}
	return reply.JSON(w, http.StatusOK, status)
}
