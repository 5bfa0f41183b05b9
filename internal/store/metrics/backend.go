package metrics

import (
	"context"
	"errors"
	"io"
	"math"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/mirror"
)

// Wrap counts a backend's failures.
func (m *Metrics) Wrap(backend drivers.DriverModel) drivers.DriverModel {
	// A rate over a series that starts at 1 misses the first failure.
	for _, operation := range []string{"write", "read", "stat", "delete", "rename", "list"} {
		m.backendErrors.WithLabelValues(operation, "unavailable")
		m.backendErrors.WithLabelValues(operation, "full")
	}
	return counted{backend, m}
}

type counted struct {
	drivers.DriverModel
	m *Metrics
}

func (c counted) Unwrap() drivers.DriverModel { return c.DriverModel }

func (c counted) count(operation string, err error) error {
	switch {
	case err == nil, errors.Is(err, context.Canceled):
	case errors.Is(err, drivers.ErrUnavailable):
		c.m.backendErrors.WithLabelValues(operation, "unavailable").Inc()
	case errors.Is(err, drivers.ErrFull):
		c.m.backendErrors.WithLabelValues(operation, "full").Inc()
	}
	return err
}

func (c counted) Write(ctx context.Context, path drivers.Path, body io.Reader, opts drivers.WriteOptions) (drivers.FileInfo, error) {
	info, err := c.DriverModel.Write(ctx, path, body, opts)
	return info, c.count("write", err)
}

func (c counted) Read(ctx context.Context, path drivers.Path, span drivers.Range) (*drivers.File, error) {
	file, err := c.DriverModel.Read(ctx, path, span)
	return file, c.count("read", err)
}

func (c counted) Stat(ctx context.Context, path drivers.Path) (drivers.FileInfo, error) {
	info, err := c.DriverModel.Stat(ctx, path)
	return info, c.count("stat", err)
}

func (c counted) Delete(ctx context.Context, path drivers.Path) error {
	return c.count("delete", c.DriverModel.Delete(ctx, path))
}

func (c counted) Remove(ctx context.Context, path drivers.Path, opts drivers.RemoveOptions) error {
	return c.count("delete", drivers.Remove(ctx, c.DriverModel, path, opts))
}

func (c counted) Purge(ctx context.Context, path drivers.Path) error {
	return c.count("delete", c.DriverModel.Purge(ctx, path))
}

func (c counted) Rename(ctx context.Context, path drivers.Path, newName string) error {
	return c.count("rename", c.DriverModel.Rename(ctx, path, newName))
}

func (c counted) Move(ctx context.Context, from drivers.Source, to drivers.Path, opts drivers.MoveOptions) (drivers.FileInfo, error) {
	info, err := drivers.Move(ctx, c.DriverModel, from, to, opts)
	return info, c.count("rename", err)
}

func (c counted) List(ctx context.Context, bucket string, opts drivers.ListOptions) (drivers.Page, error) {
	page, err := c.DriverModel.List(ctx, bucket, opts)
	return page, c.count("list", err)
}

// WatchSizes adds those of a store that keeps them.
func (m *Metrics) WatchSizes(wrapped drivers.DriverModel) {
	store, ok := drivers.As[interface{ Counters() (drivers.Stats, error) }](wrapped)
	if !ok {
		return
	}
	gauge := func(name, help string, pick func(drivers.Stats) int64) {
		m.Gauge(name, help, func() float64 {
			stats, err := store.Counters()
			if err != nil {
				return math.NaN()
			}
			return float64(pick(stats))
		})
	}
	gauge("files", "Files in the store.", func(s drivers.Stats) int64 { return s.Files })
	gauge("logical_bytes", "The sum of the files' sizes.", func(s drivers.Stats) int64 { return s.LogicalBytes })
	gauge("stored_bytes", "The files' size after deduplication and compression.", func(s drivers.Stats) int64 { return s.StoredBytes })
	gauge("disk_free_bytes", "Free space on the data folder's file system.", func(s drivers.Stats) int64 { return s.FreeBytes })
	gauge("damaged_contents", "Contents that were found damaged and are not healed.", func(s drivers.Stats) int64 { return s.DamagedContents })
	gauge("last_scrub_timestamp_seconds", "When a scrub last finished, or 0.", func(s drivers.Stats) int64 { return max(s.LastScrub.Unix(), 0) })
}

// WatchMirror adds how one mirror stands.
func (m *Metrics) WatchMirror(name string, status func() mirror.Status) {
	gauge := func(figure, help string, pick func(mirror.Status) float64) {
		opts := prometheus.GaugeOpts{Name: figure, Help: help, ConstLabels: prometheus.Labels{"mirror": name}}
		promauto.With(m.registry).NewGaugeFunc(opts, func() float64 { return pick(status()) })
	}
	gauge("mirror_lag_seconds", "How long the oldest change that a mirror lacks has waited.", func(s mirror.Status) float64 { return s.LagSeconds })
	gauge("mirror_pending_changes", "Changes that a mirror lacks.", func(s mirror.Status) float64 { return float64(s.Pending) })
	gauge("mirror_in_sync", "1 if a mirror is connected and differs in nothing but what is pending.", func(s mirror.Status) float64 {
		if s.InSync() {
			return 1
		}
		return 0
	})
}

// WatchCertificate adds the end of the certificate in use.
func (m *Metrics) WatchCertificate(notAfter func() time.Time) {
	m.Gauge("certificate_expiry_timestamp_seconds", "When the HTTPS certificate ends, or 0 if there is none yet.", func() float64 {
		return float64(max(notAfter().Unix(), 0))
	})
}
