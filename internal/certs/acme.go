package certs

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"time"

	"github.com/caddyserver/certmagic"
	"go.uber.org/zap"
)

// ACMEOptions say which certificates to obtain, and where the hub answers challenges.
type ACMEOptions struct {
	Domains []string
	Email   string
	// Directory is the authority's URL. The default is Let's Encrypt's.
	Directory string
	// Folder keeps the account and the certificates.
	Folder              string
	Host                string
	HTTPPort, HTTPSPort int
}

// ACME obtains certificates and renews them.
type ACME struct {
	domains []string
	cache   *certmagic.Cache
	magic   *certmagic.Config
	issuer  *certmagic.ACMEIssuer
}

// NewACME asks for nothing yet. Close it afterwards.
func NewACME(opts ACMEOptions, log *slog.Logger) (*ACME, error) {
	// Certificates that cannot be kept would be ordered again at each start, into a rate limit.
	if err := os.MkdirAll(opts.Folder, 0o700); err != nil {
		return nil, fmt.Errorf("acmeConfig.configDir: %w", err)
	}
	a, quiet := &ACME{domains: opts.Domains}, zap.NewNop()
	a.cache = certmagic.NewCache(certmagic.CacheOptions{
		Logger:           quiet,
		GetConfigForCert: func(certmagic.Certificate) (*certmagic.Config, error) { return a.magic, nil },
	})
	a.magic = certmagic.New(a.cache, certmagic.Config{
		Logger: quiet, Storage: &certmagic.FileStorage{Path: opts.Folder}, DefaultServerName: opts.Domains[0],
		OCSP: certmagic.OCSPConfig{DisableStapling: true},
		OnEvent: func(_ context.Context, event string, data map[string]any) error {
			switch event {
			case "cert_obtained":
				log.Info("obtained a certificate", "domain", data["identifier"])
			case "cert_failed":
				log.Error("could not obtain a certificate, and will try again", "domain", data["identifier"], "error", data["error"])
			}
			return nil
		},
	})
	a.issuer = certmagic.NewACMEIssuer(a.magic, certmagic.ACMEIssuer{
		Logger: quiet, CA: cmp.Or(opts.Directory, certmagic.LetsEncryptProductionCA), Email: opts.Email, Agreed: true,
		// The library leaves the challenges to whoever has these ports, which is the hub.
		ListenHost: opts.Host, AltHTTPPort: opts.HTTPPort, AltTLSALPNPort: opts.HTTPSPort,
	})
	a.magic.Issuers = []certmagic.Issuer{a.issuer}
	return a, nil
}

// TLSConfig serves the certificates, and answers TLS-ALPN challenges.
func (a *ACME) TLSConfig() *tls.Config {
	config := a.magic.TLSConfig()
	config.NextProtos = append([]string{"h2", "http/1.1"}, config.NextProtos...)
	return config
}

// AnswerChallenge reports whether r was an HTTP challenge.
func (a *ACME) AnswerChallenge(w http.ResponseWriter, r *http.Request) bool {
	return a.issuer.HandleHTTPChallenge(w, r)
}

// Manage obtains and renews in the background, until ctx ends.
func (a *ACME) Manage(ctx context.Context) error { return a.magic.ManageAsync(ctx, a.domains) }

// Close ends the renewals.
func (a *ACME) Close() error {
	a.cache.Stop()
	return nil
}

// NotAfter is when the first of the certificates ends, or zero while one is missing.
func (a *ACME) NotAfter() (first time.Time) {
	for _, domain := range a.domains {
		found := a.cache.AllMatchingCertificates(domain)
		if len(found) == 0 {
			return time.Time{}
		}
		if end := found[len(found)-1].Leaf.NotAfter; first.IsZero() || end.Before(first) {
			first = end
		}
	}
	return first
}
