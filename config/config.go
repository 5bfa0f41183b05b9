// Package config reads the hub's settings from a Gaia-style JSON or TOML file
// and the environment. Its messages name keys and lines but never values,
// since any value may be a secret typed in the wrong place.
package config

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/homepath"
)

const (
	defaultServerName = "gaia-0"
	loopbackHost      = "127.0.0.1"
)

// Config is the checked result of defaults, file and environment.
type Config struct {
	File        string // the file that was read, or ""
	FileIsEmpty bool
	IsTrial     bool // made by ForTrial

	Host string // "" is all interfaces
	Port int    // 0 picks a free port

	ServerName             string
	ReadURL                string // "", or ends in "/"
	Driver                 string
	CacheControl           string
	IndexDocument          string // "" serves no folder
	PageSize               int
	MaxFileUploadSize      float64 // in MB of 2^20 bytes
	AuthTimestampCacheSize int
	RevocationCacheTime    time.Duration

	Whitelist            []string // nil admits everyone, empty nobody
	ValidHubURLs         []string
	RequireCorrectHubURL bool
	LegacyScopes         bool
	ProofsRequired       int
	DefaultQuota         drivers.Usage
	SandboxActiveContent bool
	StallTimeout         time.Duration

	Log struct {
		Level slog.Level
		JSON  bool
	}
	Disk     Disk
	Cloud    Cloud
	LiNa     LiNa
	S3       S3
	Versions Versions
	TLS      TLS
	Admin    Admin

	Upstream             Upstream
	Mirrors              []Mirror
	MirrorRescanInterval time.Duration

	TrustedProxies []netip.Prefix
	RateLimit      RateLimit

	// given holds each key's value as it was written, for ChangesSince.
	given map[string]value
	// pathWarnings include those of the mirrors.
	pathWarnings []string
}

// ForFolder returns the defaults, with dir as the data folder.
func ForFolder(dir string) *Config {
	cfg := defaults()
	cfg.Disk.StorageRootDirectory = dir
	return cfg
}

// ReadsBypassTheHub reports whether the settings let files be read without the hub. A readURL that
// ends as the hub's own does is taken for a proxy or a CDN before it.
func (c *Config) ReadsBypassTheHub() bool {
	return (c.ReadURL != "" && !strings.HasSuffix(c.ReadURL, "/read/")) || (c.Driver != "disk" && c.Cloud.S3.ACL == "public-read")
}

// ForTrial returns a copy that serves the same store to anyone, on a free port of loopback alone.
func (c *Config) ForTrial() *Config {
	trial := defaults()
	trial.Port, trial.ReadURL, trial.CacheControl = 0, c.ReadURL, c.CacheControl
	trial.Driver, trial.Disk, trial.Cloud, trial.Upstream, trial.IsTrial = c.Driver, c.Disk, c.Cloud, c.Upstream, true
	trial.Disk.ScrubMegabytesPerSecond = 0
	return trial
}

// Disk configures the disk driver.
type Disk struct {
	StorageRootDirectory    string
	ReserveMegabytes        int
	ScrubMegabytesPerSecond float64 // 0 is no scrub
	ScrubInterval           time.Duration
	EncryptionKeyFile       string // "" for a plain store
}

func defaults() *Config {
	cfg := &Config{
		Host:                   loopbackHost,
		Port:                   3000,
		ServerName:             defaultServerName,
		Driver:                 "disk",
		CacheControl:           "no-cache",
		PageSize:               100,
		MaxFileUploadSize:      20,
		AuthTimestampCacheSize: 50000,
		RevocationCacheTime:    5 * time.Second,
		Cloud:                  Cloud{Bucket: "hub", Timeout: 10 * time.Second},
		SandboxActiveContent:   true,
		StallTimeout:           30 * time.Second,
	}
	cfg.LiNa, cfg.MirrorRescanInterval = defaultLiNa(), 24*time.Hour
	cfg.TLS.Port, cfg.TLS.ACME.ConfigDir = 443, "./stowhub-acme"
	cfg.Admin.Host, cfg.RateLimit.Burst = loopbackHost, 5*time.Second
	cfg.S3 = S3{Host: loopbackHost, MaxObjectMegabytes: maxS3ObjectMegabytes}
	cfg.Log.Level = slog.LevelWarn
	cfg.Disk = Disk{
		StorageRootDirectory: "./stowhub-data", ReserveMegabytes: 256,
		ScrubMegabytesPerSecond: 4, ScrubInterval: 24 * time.Hour,
	}
	return cfg
}

// Load reads the file at path, else the one that CONFIG_PATH names, else
// ./config.toml or ./config.json if there is one, and lays the environment over
// it. The error lists every refused setting, one a line.
func Load(path string, getenv func(string) string) (cfg *Config, warnings []string, err error) {
	path, warnings = locate(path, getenv)
	path, warning, err := homepath.Expand(path)
	if err != nil {
		return nil, nil, fmt.Errorf("the config file's name %w", err)
	} else if warning != "" {
		warnings = append(warnings, "the config file's name "+warning)
	}
	var entries []entry
	if path != "" {
		if entries, err = readFile(path); err != nil {
			return nil, nil, err
		}
	}
	cfg, settingWarnings, err := resolve(path, entries, getenv)
	if err != nil {
		return nil, nil, err
	}
	if cfg.FileIsEmpty = path != "" && len(entries) == 0; cfg.FileIsEmpty {
		warnings = append(warnings, path+" holds no settings")
	}
	return cfg, append(warnings, settingWarnings...), nil
}

func resolve(file string, entries []entry, getenv func(string) string) (*Config, []string, error) {
	entries, users, problems := takeUsers(file, entries)
	entries, s3Users, s3Problems := takeS3Users(file, entries)
	inFile, warnings, nameProblems := classify(file, entries)
	problems = slices.Concat(problems, s3Problems, nameProblems)
	cfg := defaults()
	cfg.LiNa.Users, cfg.S3.Users = users, s3Users
	cfg.File, cfg.given = file, map[string]value{}
	for _, k := range keys {
		given, origin := k.fromEnv(getenv), k.env
		if !given.isUnset() && strings.HasPrefix(k.name, linaPrefix) {
			cfg.LiNa.askedByEnv = true
		}
		if given.isUnset() {
			found := inFile[k.name]
			given, origin = found.value, fmt.Sprintf("%s:%d: %s", file, found.line, k.name)
		}
		if given.isUnset() {
			continue
		}
		cfg.given[k.name] = given
		if err := k.kind.set(cfg, given); err != nil {
			problems = append(problems, fmt.Errorf("%s %w", origin, err))
		}
	}
	if len(problems) == 0 {
		cfg.pathWarnings, problems = cfg.expandPaths()
	}
	if len(problems) == 0 {
		problems = slices.Concat(cfg.LiNa.settle(), cfg.S3.settle(), cfg.checkVersions(), cfg.Cloud.check(cfg.Driver), cfg.TLS.check(), cfg.checkPorts(), cfg.checkEncryption(inFile), cfg.readMirrors())
	}
	if len(problems) > 0 {
		return nil, nil, errors.Join(problems...)
	}
	return cfg, slices.Concat(warnings, cfg.pathWarnings, cfg.accessWarnings(), cfg.encryptionWarnings(), cfg.LiNa.warnings(), cfg.s3Warnings(), cfg.Admin.warnings()), nil
}
