package server

import (
	"cmp"
	"context"
	"errors"
	"net"
	"slices"
	"strconv"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/linagw"
	"github.com/stowhub/stowhub/s3gw"
)

var errExposedS3 = errors.New("anyone can read this hub's bucket straight from the store, where S3 buckets and the key of their keys would be; " +
	"make it private, or keep stowhub-state/, s3_*/ and parts_*/ out of its public policy")

func (s *Server) openS3(ctx context.Context) (err error) {
	cfg := s.started
	if !cfg.ServesS3() {
		return nil
	}
	if s.exposed && cfg.S3.Port != nil {
		return errExposedS3
	}
	if s.s3, err = s3gw.New(ctx, s.store, s.authorizer, s.s3Options(cfg)); err != nil || cfg.S3.Port == nil {
		return err
	}
	if cfg.S3.Users != nil {
		s.warnOfFirstKey(ctx)
		return nil
	}
	// A repair may have closed S3, which must not keep the other fronts from starting.
	if s.FirstS3Key, err = s.s3Access.IssueFirstKey(ctx); errors.Is(err, drivers.ErrUnavailable) {
		s.log.Error("could not make a first S3 key", "error", err)
		s.FirstS3Key, err = nil, nil
	}
	return err
}

// warnOfFirstKey is for an operator who sets users, and may think that theirs are now the only keys.
func (s *Server) warnOfFirstKey(ctx context.Context) {
	if id := s.s3Access.LiveFirstKey(ctx); id != "" {
		s.log.Warn("the S3 key that the hub made at its first start still works beside s3.users; 'stowhub s3 end " + id + "' ends it")
	}
}

// s3Options takes from cfg what a reload may change.
func (s *Server) s3Options(cfg *config.Config) s3gw.Options {
	lina := s.started.LiNa
	opts := s3gw.Options{
		Domain: cfg.S3.Domain, MaxObjectBytes: int64(cfg.S3.MaxObjectMegabytes * megabyte), MaxAddressFileBytes: int64(cfg.MaxFileUploadSize * megabyte),
		LiNaIsOpen: lina.Enabled() && !lina.AuthRequired, LiNaIsPublic: lina.PublicRead, DisableSandbox: !cfg.SandboxActiveContent,
		StallTimeout: s.started.StallTimeout, TrustedProxies: cfg.TrustedProxies, LimitBucket: s.hub.LimitBucket,
		Observe: s.metrics.Front("s3"), Count: s.meter.CountRequest, Registry: s.s3Access, Versions: s.versions, Logger: s.log,
		IndexDocument: cfg.IndexDocument,
	}
	if cfg.RateLimit.PerIP > 0 {
		opts.LimitIP = s.hub.LimitIP
	}
	// A LiNa password is kept hashed and cannot sign, so its holder gets an S3 user of the same name.
	logins := s.gatewayOptions().Users
	for _, user := range cfg.S3.Users {
		u := s3gw.User{Name: user.Name, AccessKeyID: user.AccessKeyID, SecretAccessKey: user.SecretAccessKey}
		if at := slices.IndexFunc(logins, func(login linagw.User) bool { return login.Name == user.Name }); at >= 0 {
			u.LiNaBuckets = logins[at].Buckets
		}
		opts.Users = append(opts.Users, u)
	}
	return opts
}

// S3Endpoint returns the front's URL for one who reaches this machine by host.
func S3Endpoint(cfg *config.Config, listener net.Listener, host string) string {
	scheme, address := "http://", listener.Addr().(*net.TCPAddr)
	if cfg.TLS.Mode != "" {
		scheme = "https://"
	} else if !address.IP.IsUnspecified() {
		host = address.IP.String()
	}
	return scheme + net.JoinHostPort(cmp.Or(cfg.S3.Domain, host), strconv.Itoa(address.Port))
}
