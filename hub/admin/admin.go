// Package admin is the operator's listener: Gaia's admin routes, reservations, usage, metrics
// and the console. It must never share an origin with users' files. docs/operate/operations.md describes it.
package admin

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"log/slog"
	"net"
	"net/http"
	"net/http/pprof"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/base/stall"
	"github.com/stowhub/stowhub/internal/store/mirror"
	"github.com/stowhub/stowhub/internal/store/usage"
)

var (
	errForbidden = reply.Refuse(http.StatusForbidden, "ForbiddenError", `the Authorization header must be "bearer" and one of admin.apiKeys`)
	errNoRoute   = reply.Refuse(http.StatusNotFound, "DoesNotExist", "no such route")
)

// Hub is what the listener controls. The errors of its config methods are fit to show.
type Hub interface {
	// APIKeys returns the keys that are valid now.
	APIKeys() []string
	Ready(context.Context) error
	Mirrors() []mirror.Status
	// ReadConfig returns the config file as JSON, with its secrets redacted.
	ReadConfig() (json.RawMessage, error)
	// UpdateConfig lays changes over the file, and returns a message for the operator.
	UpdateConfig(changes json.RawMessage) (string, error)
	Reload() (Reloaded, error)
	// ReplaceAPIKey puts a new key in the place of one, in the file and at once.
	ReplaceAPIKey(old string) (string, error)
}

// Reloaded names the keys whose values a reload found changed.
type Reloaded struct {
	Applied      []string `json:"applied"`
	NeedsRestart []string `json:"needsRestart"`
}

// Options configure a Server.
type Options struct {
	Authorizer *auth.Authorizer
	// Store is the one that the fronts use, and Meter the one within it.
	Store   drivers.DriverModel
	Meter   *usage.Meter
	Metrics http.Handler
	Logger  *slog.Logger
}

// Server is the admin listener.
type Server struct {
	hub    Hub
	opts   Options
	log    *slog.Logger
	router chi.Router
}

// New returns the admin listener of hub.
func New(hub Hub, opts Options) *Server {
	s := &Server{hub: hub, opts: opts, log: cmp.Or(opts.Logger, slog.Default()), router: chi.NewRouter()}
	s.router.Use(routeByDecodedPath, middleware.GetHead, protectReplies)
	s.router.Get("/healthz", s.serve(func(w http.ResponseWriter, _ *http.Request) error { return reply.Health(w, nil) }))
	s.router.Get("/readyz", s.serve(func(w http.ResponseWriter, r *http.Request) error { return reply.Health(w, hub.Ready(r.Context())) }))

	s.router.Get("/", handleConsole)
	s.router.Get("/console/{file}", handleConsole)

	keyed := s.router.With(s.requireKey)
	keyed.Get("/v1/admin/config", s.serve(s.handleReadConfig))
	keyed.Post("/v1/admin/config", s.serve(s.handleUpdateConfig))
	keyed.Post("/v1/admin/reload", s.serve(s.handleReload))
	keyed.Post("/v1/admin/key", s.serve(s.handleReplaceKey))
	keyed.Get("/v1/admin/reservations", s.serve(s.handleListReservations))
	keyed.Post("/v1/admin/reservations", s.serve(s.handleReserve))
	keyed.Patch("/v1/admin/reservations/{address}", s.serve(s.handleChangeReservation))
	keyed.Delete("/v1/admin/reservations/{address}", s.serve(s.handleEndReservation))
	keyed.Post("/v1/admin/reservations/{address}/token", s.serve(s.handleReplaceToken))
	keyed.Get("/v1/admin/mirrors", s.serve(func(w http.ResponseWriter, _ *http.Request) error { return reply.JSON(w, http.StatusOK, hub.Mirrors()) }))
	keyed.Get("/v1/admin/usage", s.serve(s.handleOverview))
	keyed.Get("/v1/admin/buckets/{bucket}/usage", s.inBucket(s.handleUsage))
	keyed.Post("/v1/admin/buckets/{bucket}/recount", s.inBucket(s.handleUsage))
	keyed.Get("/v1/admin/buckets/{bucket}/files", s.inBucket(s.handleListFiles))
	keyed.Delete("/v1/admin/buckets/{bucket}/files", s.inBucket(s.handlePurgeBucket))
	keyed.Get("/v1/admin/buckets/{bucket}/file", s.inBucket(s.handleDownload))
	keyed.Delete("/v1/admin/buckets/{bucket}/file", s.inBucket(s.handlePurgeFile))
	keyed.Get("/metrics", opts.Metrics.ServeHTTP)
	keyed.Get("/debug/pprof", pprof.Index)
	keyed.Get("/debug/pprof/{profile}", handleProfile)
	unrouted := s.requireKey(s.serve(func(http.ResponseWriter, *http.Request) error { return errNoRoute })).ServeHTTP
	s.router.NotFound(unrouted)
	s.router.MethodNotAllowed(unrouted)
	return s
}

// ServeHTTP implements http.Handler.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.router.ServeHTTP(w, r) }

// Serve answers requests on listener until ctx ends, then finishes those in flight.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	return stall.ServeHTTP(ctx, listener, nil, s, stall.DefaultTimeout, s.log)
}

func (s *Server) serve(h func(http.ResponseWriter, *http.Request) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := h(w, r); err != nil {
			reply.Classify(err).Send(w)
			s.log.Log(r.Context(), reply.Level(err), "admin request refused", "client", r.RemoteAddr, "method", r.Method, "path", r.URL.Path, "error", err)
		}
	}
}

// routeByDecodedPath takes a trailing slash, and a LiNa bucket however its name was escaped.
func routeByDecodedPath(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		chi.RouteContext(r.Context()).RoutePath = "/" + strings.Trim(r.URL.Path, "/")
		next.ServeHTTP(w, r)
	})
}

func presentedKey(r *http.Request) string {
	if scheme, key, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "bearer") {
		return strings.TrimSpace(key)
	}
	return ""
}

func protectReplies(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ContentLength != 0 {
			_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(stall.DefaultTimeout))
		}
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		next.ServeHTTP(w, r)
	})
}

func (s *Server) requireKey(next http.Handler) http.Handler {
	return s.serve(func(w http.ResponseWriter, r *http.Request) error {
		// Hashes have one length, so the time says nothing of a key's.
		digest := sha256.Sum256([]byte(presentedKey(r)))
		for _, key := range s.hub.APIKeys() {
			if wanted := sha256.Sum256([]byte(key)); key != "" && subtle.ConstantTimeCompare(digest[:], wanted[:]) == 1 {
				if r.Method != http.MethodGet {
					s.log.Info("admin request", "client", r.RemoteAddr, "method", r.Method, "path", r.URL.Path)
				}
				next.ServeHTTP(w, r)
				return nil
			}
		}
		return errForbidden
	})
}

// handleProfile leaves out pprof's cmdline and symbol, which no profile needs.
func handleProfile(w http.ResponseWriter, r *http.Request) {
	switch name := chi.URLParam(r, "profile"); name {
	case "profile":
		pprof.Profile(w, r)
	case "trace":
		pprof.Trace(w, r)
	default:
		pprof.Handler(name).ServeHTTP(w, r)
	}
}
