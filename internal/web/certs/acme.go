package certs

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/caddyserver/certmagic"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/stowhub/stowhub/internal/base/pause"
)

const (
	firstRetry, slowestRetry = time.Second, 10 * time.Minute
	warningsPerMinute        = 5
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
	log     *slog.Logger
	cache   *certmagic.Cache
	magic   *certmagic.Config
	issuer  *certmagic.ACMEIssuer
}

// NewACME asks for nothing yet. Close it afterwards.
func NewACME(opts ACMEOptions, log *slog.Logger) (*ACME, error) {
	// Certificates that cannot be kept would be ordered again at each start, into a rate limit.
	if err := testWrite(opts.Folder); err != nil {
		return nil, fmt.Errorf("acmeConfig.configDir: %w", err)
	}
	a, warnings := &ACME{domains: opts.Domains, log: log}, warningsTo(log)
	a.cache = certmagic.NewCache(certmagic.CacheOptions{
		Logger:           warnings,
		GetConfigForCert: func(certmagic.Certificate) (*certmagic.Config, error) { return a.magic, nil },
	})
	a.magic = certmagic.New(a.cache, certmagic.Config{
		Logger: warnings, Storage: &certmagic.FileStorage{Path: opts.Folder}, DefaultServerName: opts.Domains[0],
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
		Logger: warnings, CA: cmp.Or(opts.Directory, certmagic.LetsEncryptProductionCA), Email: opts.Email, Agreed: true,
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

// Manage returns once each domain has a certificate, or ctx ends. Renewals go on in the background.
func (a *ACME) Manage(ctx context.Context) {
	var domains sync.WaitGroup
	for _, domain := range a.domains {
		domains.Go(func() { a.manage(ctx, strings.ToLower(domain)) })
	}
	domains.Wait()
}

// manage repeats what fails in the folder. The library repeats only what the authority refuses.
func (a *ACME) manage(ctx context.Context, domain string) {
	for wait := firstRetry; ; wait = min(2*wait, slowestRetry) {
		err := a.magic.ObtainCertAsync(ctx, domain)
		if err == nil {
			err = a.magic.ManageAsync(ctx, []string{domain})
		}
		// That only logs a certificate that it cannot read.
		if err == nil && len(a.cache.AllMatchingCertificates(domain)) == 0 {
			_, err = a.magic.CacheManagedCertificate(ctx, domain)
		}
		if err == nil || ctx.Err() != nil {
			return
		}
		a.log.Error("could not read or save a certificate in acmeConfig.configDir, and will try again", "domain", domain, "error", err)
		if !pause.For(ctx, wait) {
			return
		}
	}
}

func testWrite(folder string) error {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(folder, "test-")
	if err != nil {
		return err
	}
	_, err = file.WriteString("This file may be deleted.")
	return errors.Join(err, file.Close(), os.Remove(file.Name()))
}

// warningsTo passes on the library's, but few of a kind: any stranger can cause some.
func warningsTo(log *slog.Logger) *zap.Logger {
	lines := slog.NewLogLogger(log.With("from", "acme").Handler(), slog.LevelWarn).Writer()
	core := zapcore.NewCore(zapcore.NewConsoleEncoder(zapcore.EncoderConfig{MessageKey: "message", ConsoleSeparator: " "}), zapcore.AddSync(lines), zap.WarnLevel)
	return zap.New(zapcore.NewSamplerWithOptions(core, time.Minute, warningsPerMinute, 0))
}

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
