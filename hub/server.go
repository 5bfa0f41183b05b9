// Package hub serves the Gaia HTTP API over a DriverModel. docs/api.md describes the routes.
package hub

import (
	"cmp"
	"context"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/stall"
)

const (
	maxHeaderBytes = 64 << 10
	idleTimeout    = 2 * time.Minute
	megabyte       = 1 << 20
)

// Options configure a Server. A zero field takes its default.
type Options struct {
	// ReadURL is the public prefix of all files, ending in "/". The default is the driver's, or
	// else this hub's /read/ as the client reached it.
	ReadURL string
	// CacheControl is sent with every file read. The default is "no-cache".
	CacheControl string
	// PageSize is the length of a listing's page unless the client asks for another. The
	// default is 100.
	PageSize int
	// MaxUploadMegabytes limits a file, in units of 2^20 bytes. The default is 20.
	MaxUploadMegabytes float64
	// DisableSandbox lets stored pages run on the hub's own origin, which all buckets share.
	DisableSandbox bool
	// PublicBucketPrefix, if set, opens the buckets that start with it to reads, as addresses are.
	PublicBucketPrefix string
	// StallTimeout ends a transfer that has not moved for this long. The default is 30 s.
	StallTimeout time.Duration
	Logger       *slog.Logger
}

// Server is a Gaia hub.
type Server struct {
	store      drivers.DriverModel
	authorizer *auth.Authorizer
	opts       Options
	router     chi.Router
}

// New returns a hub over store. For a busy path to answer 409, store must come from
// exclusive.Wrap.
func New(store drivers.DriverModel, authorizer *auth.Authorizer, opts Options) *Server {
	opts.ReadURL = cmp.Or(opts.ReadURL, store.ReadURLPrefix())
	opts.CacheControl = cmp.Or(opts.CacheControl, "no-cache")
	opts.PageSize = cmp.Or(opts.PageSize, 100)
	opts.MaxUploadMegabytes = cmp.Or(opts.MaxUploadMegabytes, 20)
	opts.StallTimeout = cmp.Or(opts.StallTimeout, stall.DefaultTimeout)
	opts.Logger = cmp.Or(opts.Logger, slog.Default())
	s := &Server{store: store, authorizer: authorizer, opts: opts, router: chi.NewRouter()}

	s.router.Use(s.watchBody, allowCrossOrigin, routeByCleanPath)
	s.route(http.MethodGet, "/", s.handleWelcome)
	s.route(http.MethodGet, "/hub_info", s.handleInfo)
	s.route(http.MethodPost, "/list-files/{address}", s.handleList)
	s.route(http.MethodPost, "/revoke-all/{address}", s.handleRevoke)
	// Without a name the path is bad, which tells a client more than an unknown route does.
	for _, file := range []string{"/{address}", "/{address}/*"} {
		s.route(http.MethodPost, "/store"+file, s.handleStore)
		s.route(http.MethodDelete, "/delete"+file, s.handleDelete)
		s.route(http.MethodGet, "/read"+file, s.handleRead)
	}
	s.router.NotFound(s.serve(func(http.ResponseWriter, *http.Request) error { return errNoRoute }))
	s.router.MethodNotAllowed(s.serve(s.handleWrongMethod))
	return s
}

// ServeHTTP implements http.Handler. Only Serve also times out a client that stops reading.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.router.ServeHTTP(w, r) }

// Serve answers requests on listener until ctx ends, then finishes those in flight.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	server := &http.Server{
		Handler:           s,
		ReadHeaderTimeout: s.opts.StallTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          slog.NewLogLogger(s.opts.Logger.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(stall.Listener(listener, s.opts.StallTimeout)) }()
	var err error
	select {
	case err = <-failed:
	case <-ctx.Done():
	}
	return cmp.Or(err, server.Shutdown(context.WithoutCancel(ctx)))
}

// handler answers a request, or returns the error to answer with.
type handler func(http.ResponseWriter, *http.Request) error

func (s *Server) route(method, pattern string, h handler) {
	s.router.Method(method, pattern, s.serve(h))
	if method == http.MethodGet {
		s.router.Method(http.MethodHead, pattern, s.serve(h))
	}
}

func (s *Server) serve(h handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := h(w, r); err != nil {
			s.refuse(w, r, err)
		}
	}
}

func (s *Server) handleWrongMethod(w http.ResponseWriter, r *http.Request) error {
	allowed := []string{http.MethodOptions}
	for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodDelete} {
		if s.router.Match(chi.NewRouteContext(), method, cleanRoute(r)) {
			allowed = append(allowed, method)
		}
	}
	list := strings.Join(allowed, ", ")
	w.Header().Set("Allow", list)
	return &refusal{http.StatusMethodNotAllowed, "MethodNotAllowedError", "this route takes only " + list}
}
