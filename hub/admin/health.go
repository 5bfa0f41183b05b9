package admin

import (
	"net/http"
	"net/url"

	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/web"
)

// hostOf is the name by which the operator reached this machine.
func hostOf(r *http.Request) string { return (&url.URL{Host: r.Host}).Hostname() }

func (s *Server) handleHealth(w *web.Exchange, r *http.Request) error {
	return reply.JSON(w, http.StatusOK, s.opts.Health(r.Context(), hostOf(r)))
}
