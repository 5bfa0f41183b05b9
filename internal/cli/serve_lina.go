package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"strings"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/linagw"
)

// withLiNaAddress lays --lina over the variables that say the same, which beat the file in turn.
func withLiNaAddress(address string, getenv func(string) string) (func(string) string, error) {
	if address == "" {
		return getenv, nil
	}
	host, port, err := net.SplitHostPort(address)
	if err == nil {
		host = cmp.Or(host, "0.0.0.0")
	} else {
		port = address
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return nil, usagef("--lina takes PORT or HOST:PORT, such as 8096, 0.0.0.0:8096 or [::1]:8096")
	}
	flagged := map[string]string{config.EnvLiNaHost: host, config.EnvLiNaPort: port}
	return func(name string) string { return cmp.Or(flagged[name], getenv(name)) }, nil
}

type linaListener struct {
	net.Listener
	secure *tls.Config
}

type linaListeners []linaListener

// listenLiNa returns the listeners that it opened even with an error.
func listenLiNa(ctx context.Context, cfg config.LiNa) (listeners linaListeners, err error) {
	add := func(port int, secure *tls.Config) error {
		listener, err := listen(ctx, cfg.Host, port)
		if err != nil {
			return fmt.Errorf("LiNa gateway: %w", err)
		}
		listeners = append(listeners, linaListener{listener, secure})
		return nil
	}
	if cfg.Port != nil {
		err = add(*cfg.Port, nil)
	}
	if cfg.TLS.Port == nil || err != nil {
		return listeners, err
	}
	// An error would quote the "path", and Gaia's keys of these names may hold the PEM text itself.
	if strings.Contains(cfg.TLS.CertFile+cfg.TLS.KeyFile, "-----BEGIN") {
		return listeners, usagef("lina.tls.certFile and keyFile take the names of files, not PEM text")
	}
	certificate, err := tls.LoadX509KeyPair(cfg.TLS.CertFile, cfg.TLS.KeyFile)
	if err != nil {
		return listeners, fmt.Errorf("lina.tls: %w", err)
	}
	err = add(*cfg.TLS.Port, &tls.Config{Certificates: []tls.Certificate{certificate}})
	return listeners, err
}

func (listeners linaListeners) close() {
	for _, l := range listeners {
		_ = l.Close()
	}
}

// describe returns the banner's lines about the gateway.
func (listeners linaListeners) describe(cfg config.LiNa) string {
	access := "no login"
	if cfg.AuthRequired {
		access = "login required"
	}
	var lines strings.Builder
	for _, l := range listeners {
		label := "LiNa"
		if l.secure != nil {
			label = "LiNa, TLS"
		}
		fmt.Fprintf(&lines, "  %-12s%s (%s)\n", label, l.Addr(), access)
	}
	return lines.String()
}

func publicLiNaPrefix(cfg config.LiNa) string {
	if cfg.PublicRead {
		return linagw.BucketPrefix
	}
	return ""
}

// newGateway returns nil if the gateway is off.
func newGateway(ctx context.Context, cfg *config.Config, store drivers.DriverModel, log *slog.Logger) (*linagw.Gateway, error) {
	lina := cfg.LiNa
	if !lina.Enabled() {
		return nil, nil
	}
	opts := linagw.Options{
		MaxPayloadBytes: int64(lina.MaxPayloadSize),
		MaxConnections:  lina.MaxConnections,
		IdleTimeout:     lina.IdleTimeout,
		StallTimeout:    cfg.StallTimeout,
		Logger:          log,
	}
	if lina.AuthRequired {
		for _, user := range lina.Users {
			opts.Users = append(opts.Users, linagw.User{Name: user.Name, PasswordHash: user.PasswordHash, Buckets: user.Buckets, Address: user.Address})
		}
		if lina.AdminPassword != "" {
			opts.Users = append(opts.Users, linagw.User{Name: lina.AdminUser, Password: lina.AdminPassword, Buckets: []string{"*"}})
		}
	}
	return linagw.New(ctx, store, opts)
}
