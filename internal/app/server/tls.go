package server

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"time"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/internal/web/certs"
)

type httpsCertificates struct {
	config *tls.Config
	// acme is nil unless the certificates come from an authority.
	acme     *certs.ACME
	notAfter func() time.Time
}

// CertificateFiles is the certificate that tlsCertConfig names.
func CertificateFiles(cfg config.TLS) certs.Files {
	return certs.Files{Key: cfg.KeyFile, Cert: cfg.CertFile, KeyPassphrase: cfg.KeyPassphrase, PFX: cfg.PFXFile, PFXPassphrase: cfg.PFXPassphrase}
}

func (s *Server) loadCertificates(context.Context) (err error) {
	if lina := s.started.LiNa.TLS; lina.Port != nil {
		if s.linaCertificate, err = certs.Watch(certs.Files{Key: lina.KeyFile, Cert: lina.CertFile}, s.log); err != nil {
			return fmt.Errorf("lina.tls: %w", err)
		}
	}
	switch cfg := s.started.TLS; cfg.Mode {
	case config.TLSFromFiles:
		watched, err := certs.Watch(CertificateFiles(cfg), s.log)
		if err != nil {
			return fmt.Errorf("tlsCertConfig: %w", err)
		}
		s.https.config = watched.TLSConfig()
		s.https.notAfter = func() time.Time { return watched.Certificate().Leaf.NotAfter }
		s.metrics.WatchCertificate(s.https.notAfter)
	case config.TLSFromACME:
		acme, err := certs.NewACME(certs.ACMEOptions{
			Domains: cfg.ACME.Domains, Email: cfg.ACME.Email, Directory: cfg.ACME.Server, Folder: cfg.ACME.ConfigDir,
			Host: s.started.Host, HTTPPort: s.HTTP.Addr().(*net.TCPAddr).Port, HTTPSPort: s.HTTPS.Addr().(*net.TCPAddr).Port,
		}, s.log)
		if err != nil {
			return err
		}
		s.https, s.closers = httpsCertificates{acme.TLSConfig(), acme, acme.NotAfter}, append(s.closers, acme)
		s.metrics.WatchCertificate(acme.NotAfter)
	}
	return nil
}
