// Package linagw serves the LiNa protocol over a DriverModel. docs/reference/lina-protocol.md describes the frames.
package linagw

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/slots"
	"github.com/stowhub/stowhub/internal/base/stall"
)

const (
	// minDecryptBudget is the memory that all encrypted writes share, unless one needs more.
	minDecryptBudget = 128 << 20
	acceptRetryDelay = 100 * time.Millisecond
)

// Options configure a Gateway. A zero field takes its default.
type Options struct {
	// Users are who may log in. With none the gateway is open, and asks for no login.
	Users []User
	// MaxPayloadBytes limits the data of a request. The default is 64 MiB.
	MaxPayloadBytes int64
	// MaxConnections counts those of all listeners. The default is 512.
	MaxConnections int
	// MaxConnectionsPerIP counts those of an IP address or an IPv6 /64. The default is no limit.
	MaxConnectionsPerIP int
	// LimitIP and LimitBucket may refuse a request: before its token is looked at, and after.
	LimitIP     func(netip.Addr) error
	LimitBucket func(string) error
	// IdleTimeout closes a connection between requests. The default is 5 minutes.
	IdleTimeout time.Duration
	// StallTimeout ends a transfer that has not moved for this long. The default is 30 s.
	StallTimeout time.Duration
	// Observe is told of each answered request, with its LiNa status.
	Observe func(operation string, status int, took time.Duration, received, sent int64)
	// Count is told of each request that succeeded in a bucket.
	Count  func(bucket string, received, sent int64)
	Logger *slog.Logger

	now func() time.Time
}

// Gateway answers LiNa requests.
type Gateway struct {
	store drivers.DriverModel
	opts  Options
	// accounts is nil if the gateway is open.
	accounts      *accounts
	connections   *slots.Pool[netip.Addr]
	decryptBudget *semaphore.Weighted
}

// New returns a gateway over store, which should be the same wrapped driver as other fronts use.
func New(ctx context.Context, store drivers.DriverModel, opts Options) (*Gateway, error) {
	opts.MaxPayloadBytes = cmp.Or(opts.MaxPayloadBytes, 64<<20)
	opts.MaxConnections = cmp.Or(opts.MaxConnections, 512)
	opts.MaxConnectionsPerIP = cmp.Or(opts.MaxConnectionsPerIP, opts.MaxConnections)
	opts.IdleTimeout = cmp.Or(opts.IdleTimeout, 5*time.Minute)
	opts.StallTimeout = cmp.Or(opts.StallTimeout, stall.DefaultTimeout)
	opts.Logger = cmp.Or(opts.Logger, slog.Default())
	if opts.now == nil {
		opts.now = time.Now
	}
	g := &Gateway{
		store: store, opts: opts,
		connections:   slots.New[netip.Addr](opts.MaxConnections, opts.MaxConnectionsPerIP),
		decryptBudget: semaphore.NewWeighted(max(minDecryptBudget, opts.MaxPayloadBytes)),
	}
	if len(opts.Users) > 0 {
		var err error
		if g.accounts, err = newAccounts(ctx, store, opts.Users, opts.now); err != nil {
			return nil, err
		}
	}
	return g, nil
}

// Serve answers requests on listener until ctx ends, then finishes those in flight. It speaks TLS
// if secure is not nil. One gateway may serve several listeners.
func (g *Gateway) Serve(ctx context.Context, listener net.Listener, secure *tls.Config) error {
	listener = stall.Listener(listener, g.opts.StallTimeout)
	var sessions sync.WaitGroup
	defer sessions.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	for {
		conn, err := listener.Accept()
		switch {
		case err != nil && ctx.Err() != nil:
			return nil
		case errors.Is(err, net.ErrClosed):
			return err
		case err != nil:
			// Running out of file descriptors passes, and must not end the gateway.
			g.opts.Logger.Warn("LiNa could not accept a connection", "error", err)
			time.Sleep(acceptRetryDelay)
		case !g.connections.Take(hostOf(conn.RemoteAddr())):
			g.opts.Logger.Info("LiNa connection refused: too many are open", "client", conn.RemoteAddr(), "limit", g.opts.MaxConnections, "limitPerIp", g.opts.MaxConnectionsPerIP)
			_ = conn.Close()
		default:
			sessions.Go(func() {
				defer func() { _ = conn.Close() }()
				defer g.connections.Release(hostOf(conn.RemoteAddr()))
				g.serveConn(ctx, conn, secure)
			})
		}
	}
}
