// Package server assembles a running hub from its config: the store, the fronts and the admin
// listener.
package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"strconv"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/exclusive"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/hub/admin"
	"github.com/stowhub/stowhub/internal/app/control"
	"github.com/stowhub/stowhub/internal/store/health"
	"github.com/stowhub/stowhub/internal/store/metrics"
	"github.com/stowhub/stowhub/internal/store/mirror"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/store/usage"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/web/certs"
	"github.com/stowhub/stowhub/linagw"
	"github.com/stowhub/stowhub/s3gw"
)

// Listeners are a server's sockets. Those that are off are nil.
type Listeners struct{ HTTP, HTTPS, Admin, LiNa, LiNaTLS, LiNaHTTP, LiNaS3, S3 net.Listener }

// Server is a hub with its sockets and its store open.
type Server struct {
	Listeners
	// FirstS3Key is set by the one start that makes it.
	FirstS3Key *s3access.Issued
	// Version is for the console to show. It is set before Serve.
	Version string

	started *config.Config
	getenv  func(string) string
	level   slog.LevelVar
	log     *slog.Logger
	recent  health.Recorder
	metrics *metrics.Metrics
	closers []io.Closer

	https           httpsCertificates
	linaCertificate *certs.Watched

	backend, store drivers.DriverModel
	mirrors        []*mirror.Mirror
	// exposed is set if anyone can read the hub's records straight from the store.
	exposed    bool
	meter      *usage.Meter
	versions   *versions.Keeper
	readiness  readiness
	authorizer *auth.Authorizer
	hub        *hub.Server
	gateway    *linagw.Gateway
	s3         *s3gw.Gateway
	s3Access   *s3access.Registry
	control    net.Listener
	endpoint   control.Endpoint

	// configMu orders edits and reloads, and guards current.
	configMu sync.Mutex
	current  *config.Config
}

// Open prepares a hub, which answers once Serve is called. A reload reads getenv again.
func Open(ctx context.Context, cfg *config.Config, getenv func(string) string, logTo io.Writer) (*Server, error) {
	s := &Server{started: cfg, current: cfg, getenv: getenv, metrics: metrics.New()}
	s.level.Set(cfg.Log.Level)
	s.log = slog.New(s.recent.Wrap(NewLogger(logTo, &s.level, cfg.Log.JSON).Handler()))
	// The store comes late, so that a taken port or a bad certificate leaves no new data folder.
	for _, step := range []func(context.Context) error{s.listen, s.loadCertificates, s.openStore, s.openMirrors, s.openFronts, s.openControl, s.openS3} {
		if err := step(ctx); err != nil {
			return nil, errors.Join(err, s.Close())
		}
	}
	return s, nil
}

// NewLogger writes lines of text or of JSON.
func NewLogger(out io.Writer, level slog.Leveler, asJSON bool) *slog.Logger {
	opts := &slog.HandlerOptions{Level: level}
	if asJSON {
		return slog.New(slog.NewJSONHandler(out, opts))
	}
	return slog.New(slog.NewTextHandler(out, opts))
}

func (s *Server) listen(ctx context.Context) error {
	cfg := s.started
	var httpsPort *int
	if cfg.TLS.Mode != "" {
		httpsPort = &cfg.TLS.Port
	}
	for _, l := range []struct {
		listener *net.Listener
		host     string
		port     *int
		keys     string
	}{
		{&s.HTTP, cfg.Host, &cfg.Port, "host and port, STOWHUB_HOST and GAIA_PORT, or --port"},
		{&s.HTTPS, cfg.Host, httpsPort, "host and httpsPort"},
		{&s.Admin, cfg.Admin.Host, cfg.Admin.Port, "admin.host and admin.port"},
		{&s.LiNa, cfg.LiNa.Host, cfg.LiNa.Port, "lina.host and lina.port"},
		{&s.LiNaTLS, cfg.LiNa.Host, cfg.LiNa.TLS.Port, "lina.host and lina.tls.port"},
		{&s.LiNaHTTP, cfg.LiNa.Host, cfg.LiNa.HTTPPort, "lina.host and lina.httpPort"},
		{&s.LiNaS3, cfg.LiNa.Host, cfg.LiNa.S3Port, "lina.host and lina.s3Port"},
		{&s.S3, cfg.S3.Host, cfg.S3.Port, "s3.host and s3.port"},
	} {
		if l.port == nil {
			continue
		}
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(l.host, strconv.Itoa(*l.port)))
		if err != nil {
			return fmt.Errorf("%w (choose the address with the keys %s)", err, l.keys)
		}
		*l.listener, s.closers = listener, append(s.closers, listener)
	}
	return nil
}

func (s *Server) openStore(ctx context.Context) (err error) {
	if s.backend, err = OpenBackend(ctx, s.started, s.log); err != nil {
		return err
	}
	s.exposed = drivers.PropertiesOf(s.backend).ExposesRecords
	s.metrics.WatchSizes(s.backend)
	s.warnOfDamage(ctx)
	counted := s.metrics.Wrap(s.backend)
	if s.authorizer, err = auth.New(s.authOptions(counted), counted); err != nil {
		return errors.Join(err, s.backend.Close())
	}
	s.meter = usage.New(counted, s.authorizer, usage.Options{SyncInterval: s.started.RevocationCacheTime, CountsParts: s.started.ServesS3(), Logger: s.log})
	s.meter.SetDefaultQuota(s.started.DefaultQuota)
	s.store = exclusive.Wrap(s.meter)
	s.closers = append(s.closers, s.store)
	s.s3Access = s3access.New(counted, s.started.RevocationCacheTime)
	// A trial lacks the hub's settings, and must not change them.
	if s.versions, err = versions.Attach(ctx, s.store, s.meter.QuotaOf); err != nil || s.started.IsTrial {
		return err
	}
	return s.versions.SetHub(ctx, versions.Settings(s.started.Versions))
}

// warnOfDamage repeats at each start what earlier runs have found and nobody has dealt with.
func (s *Server) warnOfDamage(ctx context.Context) {
	folder, ok := drivers.As[interface {
		ClosedBuckets(context.Context) (closed []string, more bool, err error)
		DamagedContents() int64
	}](s.backend)
	if !ok {
		return
	}
	if closed, anyClosed, _ := folder.ClosedBuckets(ctx); anyClosed {
		s.log.Error("buckets are closed since a repair, and answer 503; 'stowhub reopen' opens them", "known", len(closed))
	}
	if count := folder.DamagedContents(); count > 0 {
		s.log.Error("the data folder has damaged contents; 'stowhub check' names their files", "contents", count)
	}
}

// Serve answers until ctx ends or one listener fails, and then finishes the requests in flight.
func (s *Server) Serve(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	defer context.AfterFunc(ctx, func() { s.log.Info("stopping: finishing the requests in flight") })()
	group.Go(func() error { return s.hub.Serve(ctx, s.HTTP) })
	group.Go(func() error { s.meter.Run(ctx); return nil })
	group.Go(func() error { s.versions.Run(ctx, s.log); return nil })
	for _, m := range s.mirrors {
		group.Go(func() error { m.Run(ctx); return nil })
	}
	if s.HTTPS != nil {
		group.Go(func() error { return s.hub.ServeTLS(ctx, s.HTTPS, s.https.config) })
	}
	if s.https.acme != nil {
		group.Go(func() error { s.https.acme.Manage(ctx); return nil })
	}
	if s.Admin != nil {
		group.Go(func() error { return admin.New(s, s.adminOptions()).Serve(ctx, s.Admin) })
	}
	if s.control != nil {
		group.Go(func() error { return s.serveControl(ctx) })
	}
	if s.s3 != nil {
		group.Go(func() error { s.s3.Run(ctx); return nil })
	}
	if s.S3 != nil {
		group.Go(func() error { return s.s3.Serve(ctx, s.S3, s.https.config) })
	}
	if s.LiNaS3 != nil {
		group.Go(func() error { return s.s3.ServeLiNa(ctx, s.LiNaS3) })
	}
	if s.LiNa != nil {
		group.Go(func() error { return s.gateway.Serve(ctx, s.LiNa, nil) })
	}
	if s.LiNaTLS != nil {
		group.Go(func() error { return s.gateway.Serve(ctx, s.LiNaTLS, s.linaCertificate.TLSConfig()) })
	}
	if s.LiNaHTTP != nil {
		group.Go(func() error { return s.hub.ServeLiNaFiles(ctx, s.LiNaHTTP) })
	}
	return group.Wait()
}

// Close releases the store and the sockets.
func (s *Server) Close() (err error) {
	for _, closer := range slices.Backward(s.closers) {
		if closeErr := closer.Close(); !errors.Is(closeErr, net.ErrClosed) {
			err = errors.Join(err, closeErr)
		}
	}
	return err
}
