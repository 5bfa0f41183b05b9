package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/azure"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/drivers/s3"
)

const megabyte = 1 << 20

var errExposedRecords = errors.New("anyone can read this bucket straight from the store, where LiNa logins would keep their key and their files; " +
	"make it private, or keep stowhub-state/ and lina_*/ out of its public policy")

// OpenBackend opens the store that cfg names.
func OpenBackend(ctx context.Context, cfg *config.Config, log *slog.Logger) (drivers.DriverModel, error) {
	if cfg.Driver == "disk" {
		return asModel(disk.Open(cfg.Disk.StorageRootDirectory, disk.Options{
			Logger:              log,
			ReserveBytes:        int64(cfg.Disk.ReserveMegabytes) * megabyte,
			ScrubBytesPerSecond: cfg.Disk.ScrubMegabytesPerSecond * megabyte,
			ScrubInterval:       cfg.Disk.ScrubInterval,
		}))
	}
	store, err := openCloud(ctx, cfg, log)
	if err == nil && store.ExposesRecords() && cfg.LiNa.Enabled() && cfg.LiNa.AuthRequired {
		err = errors.Join(errExposedRecords, store.Close())
	}
	return asModel(store, err)
}

// asModel keeps a nil pointer from becoming an interface that is not nil.
func asModel(store drivers.DriverModel, err error) (drivers.DriverModel, error) {
	if err != nil {
		return nil, err
	}
	return store, nil
}

func openCloud(ctx context.Context, cfg *config.Config, log *slog.Logger) (*s3.Driver, error) {
	settings := s3.Settings{Bucket: cfg.Cloud.Bucket, CacheControl: cfg.CacheControl, Timeout: cfg.Cloud.Timeout, PermanentFiles: cfg.Cloud.PermanentFiles, Logger: log}
	if az := cfg.Cloud.Azure; cfg.Driver == "azure" {
		return azure.Open(ctx, azure.Options{
			Settings: settings, AccountName: az.AccountName, AccountKey: az.AccountKey, ConnectionString: az.ConnectionString, Endpoint: az.Endpoint,
		})
	}
	open, keys := s3.OpenAWS, cfg.Cloud.S3
	if cfg.Driver == "minio" {
		open = s3.OpenMinIO
	}
	return open(ctx, s3.Options{
		Settings: settings, AccessKeyID: keys.AccessKeyID, SecretAccessKey: keys.SecretAccessKey, SessionToken: keys.SessionToken,
		Region: keys.Region, Endpoint: keys.Endpoint, PathStyle: keys.PathStyle, ACL: keys.ACL,
	})
}

// DescribeBackend says where the files are.
func DescribeBackend(cfg *config.Config) string {
	if cfg.Driver == "disk" {
		return cfg.Disk.StorageRootDirectory
	}
	return fmt.Sprintf("bucket %s (%s)", cfg.Cloud.Bucket, cfg.Driver)
}
