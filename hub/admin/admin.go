// Package admin is the operator's listener: Gaia's admin routes, reservations, usage, metrics
// and the console. It must never share an origin with users' files. docs/reference/admin-api.md describes it.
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
	"net/netip"
	"strings"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/base/stall"
	"github.com/stowhub/stowhub/internal/store/health"
	"github.com/stowhub/stowhub/internal/store/mirror"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/store/usage"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/web"
)

const (
	operation   = "admin"
	lingerBytes = 1 << 20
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
	Store    drivers.DriverModel
	Meter    *usage.Meter
	S3       *s3access.Registry
	Versions *versions.Keeper
	Metrics  http.Handler
	Running  *Running
	Logger   *slog.Logger
}

// Running is what only the whole running hub knows.
type Running struct {
	// Fronts and Health describe the hub to one who reaches its machine by host.
	Fronts func(host string) health.Fronts
	Health func(ctx context.Context, host string) health.Report
	// TrustedProxies are the peers whose X-Forwarded-For names the client in the log.
	TrustedProxies []netip.Prefix
}

// Server is the admin listener.
type Server struct {
	hub    Hub
	opts   Options
	log    *slog.Logger
	router chi.Router
	front  *web.Front
}

// New returns the admin listener of hub.
func New(hub Hub, opts Options) *Server {
	opts.Running = cmp.Or(opts.Running, &Running{Fronts: func(string) health.Fronts { return health.Fronts{} }})
	s := &Server{hub: hub, opts: opts, log: cmp.Or(opts.Logger, slog.Default()), router: chi.NewRouter(), front: &web.Front{}}
	s.front.IDHeader, s.front.StatusOf = "X-Request-Id", reply.StatusOf
	s.front.Refuse = func(w *web.Exchange, _ *http.Request, err error) { reply.Classify(err).Send(w) }
	s.front.Configure(web.Settings{StallTimeout: stall.DefaultTimeout, Proxies: opts.Running.TrustedProxies, LingerBytes: lingerBytes, Logger: s.log.With("listener", "admin")})

	s.router.Use(routeByDecodedPath, middleware.GetHead, protectReplies)
	s.router.Get("/healthz", s.serve(web.HealthOperation, func(w *web.Exchange, _ *http.Request) error { return reply.Health(w, nil) }))
	s.router.Get("/readyz", s.serve(web.HealthOperation, func(w *web.Exchange, r *http.Request) error { return reply.Health(w, hub.Ready(r.Context())) }))
	s.router.Get("/", s.serve(operation, plain(handleConsole)))
	s.router.Get("/console/{file}", s.serve(operation, plain(handleConsole)))

	s.router.Get("/v1/admin/config", s.keyed(s.handleReadConfig))
	s.router.Post("/v1/admin/config", s.keyed(s.handleUpdateConfig))
	s.router.Post("/v1/admin/reload", s.keyed(s.handleReload))
	s.router.Post("/v1/admin/key", s.keyed(s.handleReplaceKey))
	s.router.Get("/v1/admin/reservations", s.keyed(s.handleListReservations))
	s.router.Post("/v1/admin/reservations", s.keyed(s.handleReserve))
	s.router.Patch("/v1/admin/reservations/{address}", s.keyed(s.handleChangeReservation))
	s.router.Delete("/v1/admin/reservations/{address}", s.keyed(s.handleEndReservation))
	s.router.Post("/v1/admin/reservations/{address}/token", s.keyed(s.handleReplaceToken))
	s.router.Get("/v1/admin/mirrors", s.keyed(func(w *web.Exchange, _ *http.Request) error { return reply.JSON(w, http.StatusOK, hub.Mirrors()) }))
	s.router.Get("/v1/admin/s3/keys", s.keyed(s.handleListS3Keys))
	s.router.Post("/v1/admin/s3/keys", s.keyed(s.handleIssueS3Key))
	s.router.Delete("/v1/admin/s3/keys/{id}", s.keyed(s.handleEndS3Key))
	s.router.Get("/v1/admin/s3/buckets", s.keyed(s.handleListS3Buckets))
	s.router.Get("/v1/admin/usage", s.keyed(s.handleOverview))
	s.router.Get("/v1/admin/buckets/{bucket}/usage", s.inBucket(s.handleUsage))
	s.router.Post("/v1/admin/buckets/{bucket}/recount", s.inBucket(s.handleUsage))
	s.router.Get("/v1/admin/buckets/{bucket}/files", s.inBucket(s.handleListFiles))
	s.router.Delete("/v1/admin/buckets/{bucket}/files", s.inBucket(s.handlePurgeBucket))
	s.router.Get("/v1/admin/buckets/{bucket}/file", s.inBucket(s.handleDownload))
	s.router.Delete("/v1/admin/buckets/{bucket}/file", s.inBucket(s.handlePurgeFile))
	s.router.Get("/v1/admin/buckets/{bucket}/versions", s.inBucket(s.handleListVersions))
	s.router.Delete("/v1/admin/buckets/{bucket}/versions", s.inBucket(s.handlePurgeVersions))
	s.router.Post("/v1/admin/buckets/{bucket}/rollback", s.inBucket(s.handleRollback))
	s.router.Get("/v1/admin/buckets/{bucket}/retention", s.inBucket(s.handleRetention))
	s.router.Put("/v1/admin/buckets/{bucket}/retention", s.inBucket(s.handleRetention))
	s.routeConsole()
	// A scrape is as frequent as a health check, and as dull to read of.
	s.router.Get("/metrics", s.serve(web.HealthOperation, s.requireKey(plain(opts.Metrics.ServeHTTP))))
	s.router.Get("/debug/pprof", s.keyed(plain(pprof.Index)))
	s.router.Get("/debug/pprof/{profile}", s.keyed(plain(handleProfile)))
	unrouted := s.keyed(func(*web.Exchange, *http.Request) error { return errNoRoute })
	s.router.NotFound(unrouted)
	s.router.MethodNotAllowed(unrouted)
	return s
}

// ServeHTTP implements http.Handler.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.router.ServeHTTP(w, r) }

// Serve answers requests on listener until ctx ends, then finishes those in flight.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	return web.Serve(ctx, listener, nil, s, stall.DefaultTimeout, s.log)
}

func (s *Server) serve(operation string, h web.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) { s.front.Serve(w, r, operation, h) }
}

func (s *Server) keyed(h web.Handler) http.HandlerFunc { return s.serve(operation, s.requireKey(h)) }

func plain(h http.HandlerFunc) web.Handler {
	return func(w *web.Exchange, r *http.Request) error {
		h(w, r)
		return nil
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
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		next.ServeHTTP(w, r)
	})
}

func (s *Server) requireKey(next web.Handler) web.Handler {
	return func(w *web.Exchange, r *http.Request) error {
		// Hashes have one length, so the time says nothing of a key's.
		digest := sha256.Sum256([]byte(presentedKey(r)))
		for _, key := range s.hub.APIKeys() {
			if wanted := sha256.Sum256([]byte(key)); key != "" && subtle.ConstantTimeCompare(digest[:], wanted[:]) == 1 {
				return next(w, r)
			}
		}
		return errForbidden
	}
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
