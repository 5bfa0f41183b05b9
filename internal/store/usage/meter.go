// Package usage counts each bucket's files, bytes and requests, and holds it to its quota.
package usage

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

const (
	// trafficInterval is how many of a crashed hub's requests go uncounted.
	trafficInterval = time.Minute
	closingTime     = 15 * time.Second
	// maxParallelRecords bounds the records that are read or written at once.
	maxParallelRecords = 16
)

// Meter is the DriverModel that the fronts share, with quotas applied, and the figures about it.
type Meter struct {
	drivers.DriverModel
	reservations *auth.Authorizer
	defaultQuota atomic.Pointer[drivers.Usage]
	syncInterval time.Duration
	countsParts  bool
	log          *slog.Logger

	// One of folder and tally is set: a data folder counts for itself.
	folder  selfCounter
	tally   *tally
	traffic *traffic
}

// selfCounter is a backend that counts its files, and keeps notes beside them.
type selfCounter interface {
	Usage(ctx context.Context, bucket string) (drivers.Usage, error)
	Counters() (drivers.Stats, error)
	Note(ctx context.Context, name string) ([]byte, error)
	SetNote(ctx context.Context, name string, value []byte) error
}

// Options configure a Meter.
type Options struct {
	// SyncInterval is how often a bucket's count is shared with other hubs.
	SyncInterval time.Duration
	// CountsParts holds the parts of S3 uploads to their bucket's quota.
	CountsParts bool
	Logger      *slog.Logger
}

// New wraps store. For exact counts, exclusive.Wrap must go around the result.
func New(store drivers.DriverModel, reservations *auth.Authorizer, opts Options) *Meter {
	m := &Meter{DriverModel: store, reservations: reservations, syncInterval: opts.SyncInterval, countsParts: opts.CountsParts, log: opts.Logger}
	m.SetDefaultQuota(drivers.Usage{})
	if m.folder, _ = drivers.As[selfCounter](store); m.folder != nil {
		m.traffic = newTraffic(folderLedger{m.folder})
	} else {
		m.traffic, m.tally = newTraffic(storeLedger{store}), newTally(store, opts.SyncInterval)
	}
	return m
}

// Unwrap is for drivers.As.
func (m *Meter) Unwrap() drivers.DriverModel { return m.DriverModel }

// SetDefaultQuota sets that of the buckets without a reservation.
func (m *Meter) SetDefaultQuota(quota drivers.Usage) { m.defaultQuota.Store(&quota) }

// Run saves the figures from time to time, until ctx ends.
func (m *Meter) Run(ctx context.Context) {
	counts, requests := time.Tick(m.syncInterval), time.Tick(trafficInterval)
	for {
		var err error
		select {
		case <-ctx.Done():
			return
		case <-requests:
			err = m.save(ctx)
		case <-counts:
			if m.tally != nil {
				err = m.tally.save(ctx, false)
			}
		}
		if err != nil && ctx.Err() == nil {
			m.log.Warn("could not save the usage figures", "error", err)
		}
	}
}

func (m *Meter) save(ctx context.Context) error {
	if m.tally != nil {
		return errors.Join(m.tally.save(ctx, true), m.traffic.save(ctx))
	}
	if stats, err := m.folder.Counters(); err == nil {
		m.traffic.noteSizes(stats.LogicalBytes, stats.StoredBytes)
	}
	return m.traffic.save(ctx)
}

// Close saves the figures, and closes the store.
func (m *Meter) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), closingTime)
	defer cancel()
	if err := m.save(ctx); err != nil {
		m.log.Warn("could not save the usage figures", "error", err)
	}
	return m.DriverModel.Close()
}

// terms returns a bucket's quota, and its reservation or nil.
func (m *Meter) terms(ctx context.Context, bucket string) (drivers.Usage, *auth.Reservation, error) {
	bucket, _ = records.OwnerOfParts(bucket)
	reservation, err := m.reservations.ReservationOf(ctx, bucket)
	if reservation != nil {
		return reservation.Quota(), reservation, nil
	}
	return *m.defaultQuota.Load(), nil, err
}

// QuotaOf returns a bucket's.
func (m *Meter) QuotaOf(ctx context.Context, bucket string) (drivers.Usage, error) {
	quota, _, err := m.terms(ctx, bucket)
	return quota, err
}

// quotaForChange fails with auth.ErrReadOnly once the bucket's reservation has expired.
func (m *Meter) quotaForChange(ctx context.Context, bucket string) (drivers.Usage, error) {
	quota, reservation, err := m.terms(ctx, bucket)
	if reservation != nil {
		err = reservation.CheckWritable(time.Now())
	}
	return quota, err
}

// Write implements drivers.DriverModel.
func (m *Meter) Write(ctx context.Context, path drivers.Path, body io.Reader, opts drivers.WriteOptions) (info drivers.FileInfo, err error) {
	if opts.Essential {
		return m.DriverModel.Write(ctx, path, body, opts)
	}
	if opts.Quota, err = m.quotaForChange(ctx, path.Bucket); err != nil {
		return drivers.FileInfo{}, err
	}
	inParts, err := m.leaveRoomForParts(ctx, path.Bucket, &opts)
	if err != nil {
		return drivers.FileInfo{}, err
	}
	if m.tally != nil {
		info, err = m.tally.write(ctx, path, body, opts)
	} else {
		info, err = m.DriverModel.Write(ctx, path, body, opts)
	}
	if over, ok := errors.AsType[*drivers.QuotaError](err); ok {
		over.Quota.Bytes, over.Used.Bytes = over.Quota.Bytes+inParts, over.Used.Bytes+inParts
	}
	return info, err
}

// Delete implements drivers.DriverModel.
func (m *Meter) Delete(ctx context.Context, path drivers.Path) error {
	return m.Remove(ctx, path, drivers.RemoveOptions{})
}

// Remove implements drivers.Remover.
func (m *Meter) Remove(ctx context.Context, path drivers.Path, opts drivers.RemoveOptions) error {
	quota, err := m.quotaForChange(ctx, path.Bucket)
	if err != nil {
		return err
	}
	remove := func(ctx context.Context, path drivers.Path) error {
		return drivers.Remove(ctx, m.DriverModel, path, opts)
	}
	if opts.ArchiveAs != "" {
		return remove(ctx, path)
	}
	return m.remove(ctx, path, quota, remove)
}

// Purge implements drivers.DriverModel. It works in a read-only bucket too.
func (m *Meter) Purge(ctx context.Context, path drivers.Path) error {
	quota, err := m.QuotaOf(ctx, path.Bucket)
	if err != nil {
		return err
	}
	return m.remove(ctx, path, quota, m.DriverModel.Purge)
}

func (m *Meter) remove(ctx context.Context, path drivers.Path, quota drivers.Usage, remove func(context.Context, drivers.Path) error) error {
	if m.tally != nil {
		return m.tally.remove(ctx, path, quota, remove)
	}
	return remove(ctx, path)
}

// Rename implements drivers.DriverModel. The fronts rename only to new names, so no count changes.
func (m *Meter) Rename(ctx context.Context, path drivers.Path, newName string) error {
	if _, err := m.quotaForChange(ctx, path.Bucket); err != nil {
		return err
	}
	return m.DriverModel.Rename(ctx, path, newName)
}
