// Package hub serves the Gaia HTTP API over a DriverModel. docs/reference/api.md describes the routes.
package hub

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/base/slots"
	"github.com/stowhub/stowhub/internal/base/stall"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/web"
)

const megabyte = 1 << 20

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
	// IndexDocument, if set, is the file that a read of its folder's URL gets.
	IndexDocument string
	// PublicBucketPrefix, if set, opens the buckets that start with it to reads, as addresses are.
	PublicBucketPrefix string
	// StallTimeout ends a transfer that has not moved for this long. The default is 30 s.
	StallTimeout time.Duration
	// TrustedProxies are the peers whose X-Forwarded-* headers count.
	TrustedProxies []netip.Prefix
	// RatePerIP and RatePerAddress limit requests a second, if they are set. RateBurst is how
	// long an unused allowance builds up.
	RatePerIP, RatePerAddress float64
	RateBurst                 time.Duration

	// ReadsBypass says that files can be read without the hub, so none can be private.
	ReadsBypass bool

	// Versions is nil on a hub that keeps none.
	Versions *versions.Keeper
	// S3 is nil if there is no S3 front.
	S3 *S3Front
	// Changes feeds /changes. Nil answers 501.
	Changes drivers.ChangeLog
	// Usage returns the JSON of /usage. Nil keeps no figures.
	Usage func(ctx context.Context, bucket string) (json.RawMessage, error)
	// Count is told of each request that succeeded in a bucket.
	Count func(bucket string, received, sent int64)
	// Ready decides /readyz. Nil is always ready.
	Ready func(context.Context) error
	// Observe is told of each finished request. There are few distinct operations.
	Observe func(operation string, status int, took time.Duration, received, sent int64)
	// Intercept may answer a request that has no route, such as an ACME challenge.
	Intercept func(http.ResponseWriter, *http.Request) (answered bool)
	Logger    *slog.Logger
}

// Server is a Gaia hub.
type Server struct {
	store      drivers.DriverModel
	authorizer *auth.Authorizer
	options    atomic.Pointer[Options]
	router     chi.Router
	handlers   map[route]http.HandlerFunc

	front                 web.Front
	ipRates, addressRates *web.Rates
	feeds                 *slots.Pool[string]
}

// New returns a hub over store. For a busy path to answer 409, store must come from
// exclusive.Wrap.
func New(store drivers.DriverModel, authorizer *auth.Authorizer, opts Options) *Server {
	s := &Server{store: store, authorizer: authorizer, router: chi.NewRouter(), handlers: map[route]http.HandlerFunc{}}
	s.ipRates, s.addressRates = web.NewRates(), web.NewRates()
	s.front.IDHeader, s.front.Refuse, s.front.StatusOf = "X-Request-Id", refuse, reply.StatusOf
	s.feeds = slots.New[string](maxFeeds, maxFeedsPerAddress)
	s.Configure(opts)

	s.router.Use(routeByCleanPath)
	s.route(http.MethodGet, "/", "info", s.handleWelcome)
	s.route(http.MethodGet, "/hub_info", "info", s.handleInfo)
	s.route(http.MethodGet, "/healthz", web.HealthOperation, func(w *web.Exchange, _ *http.Request) error { return reply.Health(w, nil) })
	s.route(http.MethodGet, "/readyz", web.HealthOperation, s.handleReady)
	s.route(http.MethodPost, "/list-files/{address}", "list", s.handleList)
	s.route(http.MethodPost, "/revoke-all/{address}", "revoke", s.handleRevoke)
	s.route(http.MethodGet, "/changes/{address}", "watch", s.handleChanges)
	s.route(http.MethodGet, "/usage/{address}", "usage", s.handleUsage)
	s.route(http.MethodPost, "/access-tokens/{address}", "issue", s.handleIssueAccess)
	s.route(http.MethodGet, "/versions/{address}", "versions", s.handleListVersions)
	s.route(http.MethodPost, "/rollback/{address}", "rollback", s.handleRollback)
	s.route(http.MethodPost, "/s3-key/{address}", "issue", s.handleS3Key)
	s.route(http.MethodGet, "/private/{address}", "private", s.handleListPrivate)
	s.route(http.MethodPost, "/private/{address}", "private", s.handleSetPrivate)
	// Without a name the path is bad, which tells a client more than an unknown route does.
	for _, file := range []string{"/{address}", "/{address}/*"} {
		s.route(http.MethodPost, "/store"+file, "write", s.handleStore)
		s.route(http.MethodDelete, "/delete"+file, "delete", s.handleDelete)
		s.route(http.MethodPost, "/copy"+file, "copy", s.handleCopy)
		s.route(http.MethodPost, "/move"+file, "move", s.handleMove)
		s.route(http.MethodPost, "/modified"+file, "touch", s.handleSetModified)
		s.route(http.MethodPost, "/share"+file, "issue", s.handleShare)
		s.route(http.MethodGet, "/read"+file, "read", s.handleReadOrIndex)
		s.route(http.MethodGet, "/read-version"+file, "read", s.handleReadVersion)
	}
	s.router.NotFound(s.serve("other", s.handleNoRoute))
	s.router.MethodNotAllowed(s.serve("other", s.handleWrongMethod))
	return s
}

// Configure replaces the options of a running hub. A listener keeps its StallTimeout and Logger.
func (s *Server) Configure(opts Options) {
	opts.ReadURL = cmp.Or(opts.ReadURL, s.store.ReadURLPrefix())
	opts.CacheControl = cmp.Or(opts.CacheControl, "no-cache")
	opts.PageSize = cmp.Or(opts.PageSize, 100)
	opts.MaxUploadMegabytes = cmp.Or(opts.MaxUploadMegabytes, 20)
	opts.StallTimeout = cmp.Or(opts.StallTimeout, stall.DefaultTimeout)
	opts.Logger = cmp.Or(opts.Logger, slog.Default())
	s.options.Store(&opts)
	settings := web.Settings{
		StallTimeout: opts.StallTimeout, Proxies: opts.TrustedProxies, LingerBytes: 2 * s.maxUploadBytes(), Observe: opts.Observe, Count: opts.Count, Logger: opts.Logger,
	}
	if opts.RatePerIP > 0 {
		settings.LimitIP = s.LimitIP
	}
	s.front.Configure(settings)
}

func (s *Server) opts() *Options { return s.options.Load() }

// ServeHTTP implements http.Handler. Only Serve also times out a client that stops reading.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// chi's own dispatch copies the request to pass its parameters on, which costs a small read 5%.
	match := routeMatches.Get().(*chi.Context)
	handler := s.handlers[route{r.Method, s.router.Find(match, r.Method, cleanRoute(r))}]
	match.Reset()
	if routeMatches.Put(match); handler == nil {
		handler = s.router.ServeHTTP
	}
	handler(w, r)
}

// Serve answers requests on listener until ctx ends, then finishes those in flight.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	return s.ServeTLS(ctx, listener, nil)
}

// ServeTLS is Serve with HTTPS and HTTP/2.
func (s *Server) ServeTLS(ctx context.Context, listener net.Listener, secure *tls.Config) error {
	return web.Serve(ctx, listener, secure, s, s.opts().StallTimeout, s.opts().Logger)
}

func (s *Server) serve(operation string, h web.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if allowCrossOrigin(w.Header()); r.Method == http.MethodOptions {
			s.front.Serve(w, r, "preflight", answerPreflight)
		} else {
			s.front.Serve(w, r, operation, h)
		}
	}
}

type route struct{ method, pattern string }

var routeMatches = sync.Pool{New: func() any { return chi.NewRouteContext() }}

func (s *Server) route(method, pattern, operation string, h web.Handler) {
	handler := s.serve(operation, func(w *web.Exchange, r *http.Request) error {
		w.Bucket = address(r)
		return h(w, r)
	})
	s.router.Method(method, pattern, handler)
	if s.handlers[route{method, pattern}] = handler; method == http.MethodGet {
		s.route(http.MethodHead, pattern, operation, h)
	}
}

func (s *Server) handleReady(w *web.Exchange, r *http.Request) (err error) {
	if ready := s.opts().Ready; ready != nil {
		err = ready(r.Context())
	}
	return reply.Health(w, err)
}

func (s *Server) handleNoRoute(w *web.Exchange, r *http.Request) error {
	if intercept := s.opts().Intercept; (intercept != nil && intercept(w, r)) || s.refuseS3Client(w, r) {
		return nil
	}
	return errNoRoute
}

func (s *Server) handleWrongMethod(w *web.Exchange, r *http.Request) error {
	allowed := []string{http.MethodOptions}
	for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodDelete} {
		if s.router.Match(chi.NewRouteContext(), method, cleanRoute(r)) {
			allowed = append(allowed, method)
		}
	}
	list := strings.Join(allowed, ", ")
	w.Header().Set("Allow", list)
	return reply.Refuse(http.StatusMethodNotAllowed, "MethodNotAllowedError", "this route takes only "+list)
}
