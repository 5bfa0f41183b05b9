package server

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/store/health"
	"github.com/stowhub/stowhub/internal/store/records"
)

const (
	shownNames = 20
	// namingTime bounds the search for damaged files, which reads the whole index.
	namingTime = 2 * time.Second
)

func (s *Server) currentConfig() *config.Config {
	s.configMu.Lock()
	defer s.configMu.Unlock()
	return s.current
}

// addressOf returns where one who reaches this machine by host finds a listener.
func addressOf(listener net.Listener, host string) string {
	if address := listener.Addr().(*net.TCPAddr); !address.IP.IsUnspecified() {
		host = address.IP.String()
	}
	return withPortOf(listener, host)
}

func withPortOf(listener net.Listener, host string) string {
	return net.JoinHostPort(host, strconv.Itoa(listener.Addr().(*net.TCPAddr).Port))
}

func (s *Server) fronts(host string) health.Fronts {
	cfg := s.currentConfig()
	f := health.Fronts{
		Hub: "http://" + addressOf(s.HTTP, host), LiNaIsPublic: s.started.LiNa.PublicRead,
		ReadsBypass: s.exposed || s.started.ReadsBypassTheHub() || cfg.ReadsBypassTheHub(),
	}
	if s.HTTPS != nil {
		if domains := s.started.TLS.ACME.Domains; s.https.acme != nil && len(domains) > 0 {
			host = domains[0]
		}
		f.Hub = "https://" + withPortOf(s.HTTPS, host)
	}
	f.Read = cmp.Or(cfg.ReadURL, f.Hub+"/read/")
	if s.S3 != nil {
		f.S3 = S3Endpoint(cfg, s.S3, host)
	}
	if lina := cmp.Or(s.LiNaTLS, s.LiNa); lina != nil {
		f.LiNa = addressOf(lina, host)
	}
	for _, user := range cfg.S3.Users {
		f.S3Users = append(f.S3Users, user.Name)
	}
	return f
}

// health never fails, since it is most needed when the store does.
func (s *Server) health(ctx context.Context, host string) health.Report {
	secrets := append(secretsOf(s.started), secretsOf(s.currentConfig())...)
	report := health.Report{
		Version: s.Version, Store: health.Redact(DescribeBackend(s.started), nil), Fronts: s.fronts(host), Mirrors: s.Mirrors(), Errors: s.recent.Errors(secrets),
	}
	err := s.Ready(ctx)
	if folder, isFolder := drivers.As[*disk.Driver](s.backend); isFolder && err == nil {
		report.Folder, err = examineFolder(ctx, folder, s.started.Disk)
	}
	if err != nil {
		report.StoreError = health.Redact(err.Error(), secrets)
	}
	for i, m := range report.Mirrors {
		report.Mirrors[i].Error = health.Redact(m.Error, secrets)
	}
	if s.https.notAfter != nil {
		report.Certificates = append(report.Certificates, health.Certificate{Front: "HTTPS", NotAfter: s.https.notAfter(), Automatic: s.https.acme != nil})
	}
	if s.linaCertificate != nil {
		report.Certificates = append(report.Certificates, health.Certificate{Front: "LiNa", NotAfter: s.linaCertificate.Certificate().Leaf.NotAfter})
	}
	report.Assess(time.Now())
	return report
}

func examineFolder(ctx context.Context, folder *disk.Driver, settings config.Disk) (*health.Folder, error) {
	stats, statsErr := folder.Stats()
	space, spaceErr := vfs.Default.GetDiskUsage(settings.StorageRootDirectory)
	nameless, namelessErr := folder.Usage(ctx, records.LostBucket)
	closed, moreClosed, closedErr := folder.ClosedBuckets(ctx)
	setAside, err := os.ReadDir(filepath.Join(settings.StorageRootDirectory, "lost"))
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	if err = cmp.Or(statsErr, spaceErr, namelessErr, closedErr, err); err != nil {
		return nil, err
	}
	f := &health.Folder{
		FreeBytes: stats.FreeBytes, ReserveBytes: min(int64(settings.ReserveMegabytes)*megabyte, int64(space.TotalBytes/4)),
		DamagedContents: stats.DamagedContents, Nameless: nameless.Files, SetAside: len(setAside),
		HasClosed: moreClosed || len(closed) > 0, Closed: closed[:min(len(closed), shownNames)],
		LastScrub: stats.LastScrub, Scrubs: settings.ScrubMegabytesPerSecond > 0,
	}
	if f.Scrubs {
		f.ScrubCycle = settings.ScrubInterval + time.Duration(float64(stats.StoredBytes)/megabyte/settings.ScrubMegabytesPerSecond)*time.Second
	}
	if f.DamagedContents > 0 {
		ctx, cancel := context.WithTimeout(ctx, namingTime)
		defer cancel()
		damaged, _ := folder.DamagedFiles(ctx) // the count stands without the names
		for _, path := range damaged[:min(len(damaged), shownNames)] {
			f.DamagedFiles = append(f.DamagedFiles, path.String())
		}
	}
	return f, nil
}

// secretsOf lists what an error from elsewhere, such as a store's reply, must not be shown with.
func secretsOf(cfg *config.Config) []string {
	secrets := append([]string{
		cfg.Cloud.S3.SecretAccessKey, cfg.Cloud.S3.SessionToken, cfg.Cloud.Azure.ConnectionString, cfg.Cloud.Azure.AccountKey,
		cfg.LiNa.AdminPassword, cfg.TLS.KeyPassphrase, cfg.TLS.PFXPassphrase, cfg.Upstream.Association,
	}, cfg.Admin.APIKeys...)
	for _, user := range cfg.S3.Users {
		secrets = append(secrets, user.SecretAccessKey)
	}
	for _, m := range cfg.Mirrors {
		secrets = append(secrets, secretsOf(m.Config)...)
	}
	return secrets
}
