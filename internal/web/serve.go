package web

import (
	"cmp"
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/stowhub/stowhub/internal/base/stall"
)

const (
	maxHeaderBytes = 64 << 10
	idleTimeout    = 2 * time.Minute
)

type stoppingKey struct{}

// Stopping is closed when the server of a request begins to stop. A reply with no end must then end.
func Stopping(request context.Context) <-chan struct{} {
	stopping, _ := request.Value(stoppingKey{}).(<-chan struct{})
	return stopping
}

// Serve answers on listener, with TLS unless secure is nil, until ctx ends. It then finishes
// the requests in flight.
func Serve(ctx context.Context, listener net.Listener, secure *tls.Config, handler http.Handler, timeout time.Duration, log *slog.Logger) error {
	server := &http.Server{
		Handler: handler,
		BaseContext: func(net.Listener) context.Context {
			return context.WithValue(context.Background(), stoppingKey{}, ctx.Done())
		},
		TLSConfig:         secure.Clone(),
		ReadHeaderTimeout: timeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		// Most of these are the failed handshakes of scanners.
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelInfo),
	}
	failed := make(chan error, 1)
	go func() {
		if secure == nil {
			failed <- server.Serve(stall.Listener(listener, timeout))
		} else {
			failed <- server.ServeTLS(stall.Listener(listener, timeout), "", "")
		}
	}()
	var err error
	select {
	case err = <-failed:
	case <-ctx.Done():
	}
	return cmp.Or(err, server.Shutdown(context.WithoutCancel(ctx)))
}
