package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/azure"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/drivers/s3"
	"github.com/stowhub/stowhub/drivers/upstream"
	"github.com/stowhub/stowhub/internal/base/keyfile"
)

const megabyte = 1 << 20

var errExposedRecords = errors.New("anyone can read this bucket straight from the store, where LiNa logins would keep their key and their files; " +
	"make it private, or keep stowhub-state/ and lina_*/ out of its public policy")

// OpenBackend opens the store that cfg names, and creates it if it is missing.
func OpenBackend(ctx context.Context, cfg *config.Config, log *slog.Logger) (drivers.DriverModel, error) {
	return openBackend(ctx, cfg, false, log)
}

// openBackend with folderMustExist makes no store where a disk is only not mounted.
func openBackend(ctx context.Context, cfg *config.Config, folderMustExist bool, log *slog.Logger) (drivers.DriverModel, error) {
	if cfg.Driver == "disk" {
		return asModel(OpenFolder(cfg.Disk, disk.Options{
			Logger:              log,
			MustExist:           folderMustExist,
			ReserveBytes:        int64(cfg.Disk.ReserveMegabytes) * megabyte,
			ScrubBytesPerSecond: cfg.Disk.ScrubMegabytesPerSecond * megabyte,
			ScrubInterval:       cfg.Disk.ScrubInterval,
		}))
	}
	store, err := openRemote(ctx, cfg, log, false)
	if err == nil && drivers.PropertiesOf(store).ExposesRecords && cfg.LiNa.Enabled() && cfg.LiNa.AuthRequired {
		return nil, errors.Join(errExposedRecords, store.Close())
	}
	return store, err
}

// OpenExisting opens a store only to read it. A missing one gives drivers.ErrNoStore.
func OpenExisting(ctx context.Context, cfg *config.Config, log *slog.Logger) (drivers.DriverModel, error) {
	if cfg.Driver == "disk" {
		return asModel(OpenFolder(cfg.Disk, disk.Options{Logger: log, ReadOnly: true}))
	}
	return openRemote(ctx, cfg, log, true)
}

// OpenFolder opens a data folder with the key that its settings name.
func OpenFolder(settings config.Disk, opts disk.Options) (_ *disk.Driver, err error) {
	if opts.Key, err = KeyOf(settings); err != nil {
		return nil, err
	}
	if !opts.MustExist && !opts.ReadOnly && opts.Key != nil {
		keyfile.Sync(settings.EncryptionKeyFile)
	}
	return disk.Open(settings.StorageRootDirectory, opts)
}

// KeyOf reads a data folder's key, which is nil if the settings name none.
func KeyOf(settings config.Disk) (*disk.Key, error) {
	if settings.EncryptionKeyFile == "" {
		return nil, nil
	}
	key, err := keyfile.ReadStorage(settings.EncryptionKeyFile)
	if err != nil {
		return nil, fmt.Errorf("the encryption key of %s: %w", settings.StorageRootDirectory, err)
	}
	return (*disk.Key)(key), nil
}

// asModel keeps a nil pointer from becoming an interface that is not nil.
func asModel(store drivers.DriverModel, err error) (drivers.DriverModel, error) {
	if err != nil {
		return nil, err
	}
	return store, nil
}

func openRemote(ctx context.Context, cfg *config.Config, log *slog.Logger, onlyReads bool) (drivers.DriverModel, error) {
	settings := s3.Settings{Bucket: cfg.Cloud.Bucket, CacheControl: cfg.CacheControl, Timeout: cfg.Cloud.Timeout, PermanentFiles: cfg.Cloud.PermanentFiles, OnlyReads: onlyReads, Logger: log}
	if cfg.Driver == "hub" {
		key, err := keyfile.Read(cfg.Upstream.KeyFile, auth.ParsePrivateKey)
		if err != nil {
			return nil, fmt.Errorf("hubSettings.keyFile: %w", err)
		}
		return asModel(upstream.Open(ctx, upstream.Options{Settings: settings, URL: cfg.Upstream.URL, Key: key, Association: cfg.Upstream.Association}))
	}
	if az := cfg.Cloud.Azure; cfg.Driver == "azure" {
		return asModel(azure.Open(ctx, azure.Options{
			Settings: settings, AccountName: az.AccountName, AccountKey: az.AccountKey, ConnectionString: az.ConnectionString, Endpoint: az.Endpoint,
		}))
	}
	open, keys := s3.OpenAWS, cfg.Cloud.S3
	if cfg.Driver == "minio" {
		open = s3.OpenMinIO
	}
	return asModel(open(ctx, s3.Options{
		Settings: settings, AccessKeyID: keys.AccessKeyID, SecretAccessKey: keys.SecretAccessKey, SessionToken: keys.SessionToken,
		Region: keys.Region, Endpoint: keys.Endpoint, PathStyle: keys.PathStyle, ACL: keys.ACL,
	}))
}

// DescribeBackend says where the files are.
func DescribeBackend(cfg *config.Config) string {
	if cfg.Disk.EncryptionKeyFile != "" {
		return cfg.Disk.StorageRootDirectory + " (encrypted)"
	}
	if cfg.Driver == "disk" {
		return cfg.Disk.StorageRootDirectory
	}
	if cfg.Driver == "hub" {
		return "the hub at " + cfg.Upstream.URL
	}
	return fmt.Sprintf("bucket %s (%s)", cfg.Cloud.Bucket, cfg.Driver)
}
