package admin

import (
	"net/http"
	"net/url"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/web"
)

// hostOf is the name by which the operator reached this machine.
func hostOf(r *http.Request) string { return (&url.URL{Host: r.Host}).Hostname() }

func (s *Server) handleHealth(w *web.Exchange, r *http.Request) error {
	if s.opts.Running.Health == nil {
		return drivers.ErrUnsupported
	}
	return reply.JSON(w, http.StatusOK, s.opts.Running.Health(r.Context(), hostOf(r)))
}
