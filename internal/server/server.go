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
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/drivers/exclusive"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/hub/admin"
	"github.com/stowhub/stowhub/internal/certs"
	"github.com/stowhub/stowhub/internal/metrics"
	"github.com/stowhub/stowhub/linagw"
)

// Listeners are a server's sockets. Those that are off are nil.
type Listeners struct{ HTTP, HTTPS, Admin, LiNa, LiNaTLS net.Listener }

// Server is a hub with its sockets and its store open.
type Server struct {
	Listeners
	started *config.Config
	getenv  func(string) string
	level   slog.LevelVar
	log     *slog.Logger
	metrics *metrics.Metrics
	closers []io.Closer

	https           httpsCertificates
	linaCertificate *certs.Watched

	backend, store drivers.DriverModel
	readiness      readiness
	authorizer     *auth.Authorizer
	hub            *hub.Server
	gateway        *linagw.Gateway

	// configMu orders edits and reloads, and guards current.
	configMu sync.Mutex
	current  *config.Config
}

// Open prepares a hub, which answers once Serve is called. A reload reads getenv again.
func Open(ctx context.Context, cfg *config.Config, getenv func(string) string, logTo io.Writer) (*Server, error) {
	s := &Server{started: cfg, current: cfg, getenv: getenv, metrics: metrics.New()}
	s.level.Set(cfg.Log.Level)
	s.log = NewLogger(logTo, &s.level, cfg.Log.JSON)
	// The store comes late, so that a taken port or a bad certificate leaves no new data folder.
	for _, step := range []func(context.Context) error{s.listen, s.loadCertificates, s.openStore, s.openFronts} {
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
		{&s.HTTP, cfg.Host, &cfg.Port, "host and port, or STOWHUB_HOST and GAIA_PORT"},
		{&s.HTTPS, cfg.Host, httpsPort, "host and httpsPort"},
		{&s.Admin, cfg.Admin.Host, cfg.Admin.Port, "admin.host and admin.port"},
		{&s.LiNa, cfg.LiNa.Host, cfg.LiNa.Port, "lina.host and lina.port"},
		{&s.LiNaTLS, cfg.LiNa.Host, cfg.LiNa.TLS.Port, "lina.host and lina.tls.port"},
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
	if folder, ok := s.backend.(*disk.Driver); ok {
		s.metrics.WatchDisk(folder)
	}
	s.store = exclusive.Wrap(s.metrics.Wrap(s.backend))
	s.closers = append(s.closers, s.store)
	return nil
}

func (s *Server) openFronts(ctx context.Context) (err error) {
	cfg := s.started
	s.authorizer, err = auth.New(auth.Options{
		ServerName:           cfg.ServerName,
		Whitelist:            cfg.Whitelist,
		RequireCorrectHubURL: cfg.RequireCorrectHubURL,
		ValidHubURLs:         cfg.ValidHubURLs,
		LegacyScopes:         cfg.LegacyScopes,
		RevocationCacheSize:  cfg.AuthTimestampCacheSize,
		RevocationCacheTime:  cfg.RevocationCacheTime,
	}, s.store)
	if err != nil {
		return err
	}
	s.hub = hub.New(s.store, s.authorizer, s.hubOptions(cfg))
	if cfg.LiNa.Enabled() {
		s.gateway, err = linagw.New(ctx, s.store, s.gatewayOptions())
	}
	return err
}

// hubOptions takes from cfg what a reload may change.
func (s *Server) hubOptions(cfg *config.Config) hub.Options {
	opts := hub.Options{
		ReadURL:            cfg.ReadURL,
		CacheControl:       cfg.CacheControl,
		PageSize:           cfg.PageSize,
		MaxUploadMegabytes: cfg.MaxFileUploadSize,
		DisableSandbox:     !cfg.SandboxActiveContent,
		TrustedProxies:     cfg.TrustedProxies,
		RatePerIP:          cfg.RateLimit.PerIP,
		RatePerAddress:     cfg.RateLimit.PerAddress,
		RateBurst:          cfg.RateLimit.Burst,

		StallTimeout: s.started.StallTimeout,
		Ready:        s.Ready,
		Observe:      s.metrics.Front("http"),
		Logger:       s.log,
	}
	if s.started.LiNa.PublicRead {
		opts.PublicBucketPrefix = linagw.BucketPrefix
	}
	if s.https.acme != nil {
		opts.Intercept = s.https.acme.AnswerChallenge
	}
	return opts
}

func (s *Server) gatewayOptions() linagw.Options {
	lina := s.started.LiNa
	opts := linagw.Options{
		MaxPayloadBytes: int64(lina.MaxPayloadSize),
		MaxConnections:  lina.MaxConnections,
		IdleTimeout:     lina.IdleTimeout,
		StallTimeout:    s.started.StallTimeout,
		Observe:         s.metrics.Front("lina"),
		Logger:          s.log,
	}
	if lina.AuthRequired {
		for _, user := range lina.Users {
			opts.Users = append(opts.Users, linagw.User{Name: user.Name, PasswordHash: user.PasswordHash, Buckets: user.Buckets, Address: user.Address})
		}
		if lina.AdminPassword != "" {
			opts.Users = append(opts.Users, linagw.User{Name: lina.AdminUser, Password: lina.AdminPassword, Buckets: []string{"*"}})
		}
	}
	return opts
}

// Serve answers until ctx ends or one listener fails, and then finishes the requests in flight.
func (s *Server) Serve(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	defer context.AfterFunc(ctx, func() { s.log.Info("stopping: finishing the requests in flight") })()
	group.Go(func() error { return s.hub.Serve(ctx, s.HTTP) })
	if s.HTTPS != nil {
		group.Go(func() error { return s.hub.ServeTLS(ctx, s.HTTPS, s.https.config) })
	}
	if s.https.acme != nil {
		group.Go(func() error { return s.https.acme.Manage(ctx) })
	}
	if s.Admin != nil {
		group.Go(func() error {
			return admin.New(s, admin.Options{Metrics: s.metrics.Handler(), Logger: s.log}).Serve(ctx, s.Admin)
		})
	}
	if s.LiNa != nil {
		group.Go(func() error { return s.gateway.Serve(ctx, s.LiNa, nil) })
	}
	if s.LiNaTLS != nil {
		group.Go(func() error { return s.gateway.Serve(ctx, s.LiNaTLS, s.linaCertificate.TLSConfig()) })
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
