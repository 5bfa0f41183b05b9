// Package checkup is the half of the doctor that runs on the hub's machine, and so knows its config and store.
package checkup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/dustin/go-humanize"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/app/server"
	"github.com/stowhub/stowhub/internal/tools/doctor"
	"github.com/stowhub/stowhub/internal/web/certs"
)

// lowSpace is free space above the reserve.
const lowSpace = 1 << 30

// Config examines what cfg names on this machine. It then examines the hub that is running with
// it or, if there is none, one that it runs for the moment on loopback.
func Config(ctx context.Context, cfg *config.Config, warnings []string, caller doctor.Caller, report doctor.Report) error {
	report.Pass("config", "%s is valid", cmp.Or(cfg.File, "the default config"))
	for _, warning := range warnings {
		report.Warn("config", warning, "")
	}
	if cfg.TLS.Mode == config.TLSFromFiles {
		if watched, err := certs.Watch(server.CertificateFiles(cfg.TLS), slog.Default()); err != nil {
			report.Fail("certificate", err.Error(), "Correct tlsCertConfig.")
		} else {
			report.Expiry(watched.Certificate().Leaf.NotAfter)
		}
	}
	if cfg.Driver == "disk" {
		checkSpace(report, cfg.Disk)
		checkFolder(report, cfg.Disk)
	}
	for _, mirror := range cfg.Mirrors {
		if mirror.Driver == "disk" {
			checkFolder(report, mirror.Disk)
		}
	}
	host := cfg.Host
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	address := net.JoinHostPort(host, strconv.Itoa(cfg.Port))
	conn, err := (&net.Dialer{Timeout: time.Second}).DialContext(ctx, "tcp", address)
	if err != nil {
		return trialRun(ctx, cfg, report)
	}
	_ = conn.Close()
	if cfg.Driver == "disk" && isUnheld(cfg.Disk) {
		report.Warn("port", "what listens on "+address+" does not use this config's data folder", "End it before the hub starts, or examine it with 'stowhub doctor http://"+address+"'.")
		return trialRun(ctx, cfg, report)
	}
	// The running hub has the credentials that it started with, which may not be the file's.
	if cfg.Driver != "disk" {
		store, err := server.OpenBackend(ctx, cfg, slog.New(slog.DiscardHandler))
		if checkStore(report, cfg, err) {
			_ = store.Close()
		}
	}
	return doctor.Hub(ctx, "http://"+address, caller, report)
}

// isUnheld reports that surely no hub has the folder open. A wrong key, or another user's folder, does not tell.
func isUnheld(cfg config.Disk) bool {
	key, err := server.KeyOf(cfg)
	if err != nil {
		return false
	}
	folder, err := disk.Open(cfg.StorageRootDirectory, disk.Options{Key: key, ReadOnly: true, Logger: slog.New(slog.DiscardHandler)})
	if err == nil {
		_ = folder.Close()
	}
	return !errors.Is(err, disk.ErrInUse) && !errors.Is(err, disk.ErrKey) && !errors.Is(err, fs.ErrPermission)
}

func checkStore(report doctor.Report, cfg *config.Config, err error) bool {
	if err != nil {
		report.Fail("store", err.Error(), "")
	} else {
		report.Pass("store", "%s can be used", server.DescribeBackend(cfg))
	}
	return err == nil
}

func trialRun(ctx context.Context, cfg *config.Config, report doctor.Report) error {
	trial := cfg.ForTrial()
	trial.MaxFileUploadSize = cfg.MaxFileUploadSize
	if cfg.Driver == "disk" {
		// Nothing but this hub can serve a data folder, so readURL leads nowhere while it is down.
		trial.ReadURL = ""
		if dir := cfg.Disk.StorageRootDirectory; isMissing(dir) {
			scratch, err := os.MkdirTemp(nearestFolder(dir), ".stowhub-doctor-")
			if err != nil {
				report.Fail("store", fmt.Sprintf("%s cannot be created: %v", dir, errors.Unwrap(err)), "Create it, and give it to the user that runs the hub.")
				return nil
			}
			defer os.RemoveAll(scratch)
			trial.Disk.StorageRootDirectory = scratch
		}
	}
	if trial.ReadURL == "" && cfg.ReadURL != "" {
		report.Warn("read URL", "the hub is not running, so readURL was not tried", "Start the hub, and run the doctor again.")
	}
	var log strings.Builder
	hub, err := server.Open(ctx, trial, func(string) string { return "" }, &log)
	if !checkStore(report, cfg, err) {
		return ctx.Err()
	}
	serving, stop := context.WithCancel(ctx)
	served := make(chan error)
	go func() { served <- hub.Serve(serving) }()
	err = doctor.Hub(ctx, "http://"+hub.HTTP.Addr().String(), doctor.Caller{}, report)
	stop()
	err = errors.Join(err, <-served, hub.Close())
	for line := range strings.Lines(log.String()) {
		report.Warn("log", strings.TrimSpace(line), "")
	}
	return err
}

func isMissing(path string) bool {
	_, err := os.Stat(path)
	return errors.Is(err, fs.ErrNotExist)
}

func nearestFolder(path string) string {
	for isMissing(path) && filepath.Dir(path) != path {
		path = filepath.Dir(path)
	}
	return path
}

func checkSpace(report doctor.Report, cfg config.Disk) {
	usage, err := vfs.Default.GetDiskUsage(nearestFolder(cfg.StorageRootDirectory))
	if err != nil {
		report.Warn("free space", err.Error(), "")
		return
	}
	detail := fmt.Sprintf("%s of %s is free", humanize.IBytes(usage.AvailBytes), humanize.IBytes(usage.TotalBytes))
	reserve := min(uint64(cfg.ReserveMegabytes)<<20, usage.TotalBytes/4)
	switch {
	case usage.AvailBytes <= reserve:
		report.Fail("free space", detail+", which is within the reserve", "Delete files, or enlarge the disk.")
	case usage.AvailBytes < reserve+lowSpace:
		report.Warn("free space", detail, "Enlarge the disk before writes are refused.")
	default:
		report.Pass("free space", "%s", detail)
	}
}

// checkFolder finds, while the hub still runs, a key that would fail its next start.
func checkFolder(report doctor.Report, cfg config.Disk) {
	key, err := server.KeyOf(cfg)
	if err != nil {
		report.Fail("encryption", err.Error(), "Correct encryption.keyFile.")
		return
	}
	switch stats, err := disk.ReadStats(cfg.StorageRootDirectory, key); {
	case errors.Is(err, disk.ErrKey):
		report.Fail("encryption", err.Error(), "Correct encryption.keyFile.")
	case stats.DamagedContents > 0:
		report.Fail("damage", fmt.Sprint("damaged contents in ", cfg.StorageRootDirectory, ": ", stats.DamagedContents), "The hub's log and 'stowhub check' name the files.")
	}
}
