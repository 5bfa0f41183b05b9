package server

import (
	"cmp"
	"context"
	"encoding/json"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/linagw"
)

func (s *Server) authOptions(store drivers.DriverModel) auth.Options {
	cfg := s.started
	opts := auth.Options{
		RecordsArePublic:     s.exposed,
		NormalizesNames:      drivers.PropertiesOf(store).NormalizesNames,
		ServerName:           cfg.ServerName,
		Whitelist:            cfg.Whitelist,
		RequireCorrectHubURL: cfg.RequireCorrectHubURL,
		ValidHubURLs:         cfg.ValidHubURLs,
		LegacyScopes:         cfg.LegacyScopes,
		RevocationCacheSize:  cfg.AuthTimestampCacheSize,
		RevocationCacheTime:  cfg.RevocationCacheTime,
	}
	if cfg.ProofsRequired > 0 {
		opts.Also = auth.NewProofs(cfg.ProofsRequired, store, nil)
	}
	return opts
}

func (s *Server) openFronts(ctx context.Context) (err error) {
	cfg := s.started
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
		IndexDocument:      cfg.IndexDocument,
		PageSize:           cfg.PageSize,
		MaxUploadMegabytes: cfg.MaxFileUploadSize,
		DisableSandbox:     !cfg.SandboxActiveContent,
		TrustedProxies:     cfg.TrustedProxies,
		RatePerIP:          cfg.RateLimit.PerIP,
		RatePerAddress:     cfg.RateLimit.PerAddress,
		RateBurst:          cfg.RateLimit.Burst,

		StallTimeout: s.started.StallTimeout,
		ReadsBypass:  s.exposed || s.started.ReadsBypassTheHub() || cfg.ReadsBypassTheHub(),
		Usage:        s.reportUsage,
		Versions:     s.versions,
		Count:        s.meter.CountRequest,
		Ready:        s.Ready,
		Observe:      s.metrics.Front("http"),
		Logger:       s.log,
	}
	if s.S3 != nil {
		opts.S3 = &hub.S3Front{SecretOf: s.s3Access.SecretOf, Endpoint: func(host string) string { return S3Endpoint(cfg, s.S3, host) }}
	}
	opts.Changes, _ = drivers.As[drivers.ChangeLog](s.store)
	if s.started.LiNa.PublicRead {
		opts.PublicBucketPrefix = drivers.LiNaPrefix
	}
	if s.https.acme != nil {
		opts.Intercept = s.https.acme.AnswerChallenge
	}
	return opts
}

func (s *Server) reportUsage(ctx context.Context, bucket string) (json.RawMessage, error) {
	report, err := s.meter.Report(ctx, bucket, false)
	if err != nil {
		return nil, err
	}
	return json.Marshal(report)
}

func (s *Server) gatewayOptions() linagw.Options {
	lina := s.started.LiNa
	opts := linagw.Options{
		MaxPayloadBytes:     int64(lina.MaxPayloadSize),
		MaxConnections:      lina.MaxConnections,
		MaxConnectionsPerIP: cmp.Or(lina.MaxConnectionsPerIP, (lina.MaxConnections+1)/2),
		LimitIP:             s.hub.LimitIP,
		LimitBucket:         s.hub.LimitBucket,
		IdleTimeout:         lina.IdleTimeout,
		StallTimeout:        s.started.StallTimeout,
		Observe:             s.metrics.Front("lina"),
		Count:               s.meter.CountRequest,
		Logger:              s.log,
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
