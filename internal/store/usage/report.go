package usage

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

const (
	largestBuckets = 100
	// maxCloudBuckets bounds an overview, since on an object store each bucket costs requests.
	maxCloudBuckets = 1000
)

// Bucket is one bucket's size and terms.
type Bucket struct {
	Bucket string `json:"bucket"`
	drivers.Usage
	// Quota has 0 for no limit.
	Quota       drivers.Usage     `json:"quota"`
	Reservation *auth.Reservation `json:"reservation,omitempty"`
}

// Report adds the bucket's last week.
type Report struct {
	Bucket
	// Versions are the old ones, with the delete markers.
	Versions drivers.Usage `json:"versions,omitzero"`
	// PartBytes are in S3 uploads that are not complete, and count against the quota too.
	PartBytes int64  `json:"partBytes,omitempty"`
	Hours     []Hour `json:"hours"`
}

// Overview describes the whole hub.
type Overview struct {
	drivers.Usage
	Buckets int `json:"buckets"`
	// Versions are the old ones of all buckets. They are in UniqueBytes and StoredBytes, and not in Bytes.
	Versions drivers.Usage `json:"versions,omitzero"`
	// Complete is false if there were more buckets than were counted.
	Complete bool `json:"complete"`
	// UniqueBytes and StoredBytes are known for a data folder.
	UniqueBytes *int64   `json:"uniqueBytes,omitempty"`
	StoredBytes *int64   `json:"storedBytes,omitempty"`
	Largest     []Bucket `json:"largest"`
	Hours       []Hour   `json:"hours"`
}

func (m *Meter) used(ctx context.Context, bucket string, afresh bool) (drivers.Usage, error) {
	if m.tally != nil {
		return m.tally.usage(ctx, bucket, afresh, !afresh)
	}
	return m.folder.Usage(ctx, bucket)
}

// Used returns a bucket's size alone.
func (m *Meter) Used(ctx context.Context, bucket string) (drivers.Usage, error) {
	return m.used(ctx, bucket, false)
}

// Report describes a bucket. With afresh, one on an object store is listed first.
func (m *Meter) Report(ctx context.Context, bucket string, afresh bool) (r Report, err error) {
	r.Bucket.Bucket = bucket
	var errs [5]error
	r.Usage, errs[0] = m.used(ctx, bucket, afresh)
	r.Quota, r.Reservation, errs[1] = m.terms(ctx, bucket)
	r.Hours, errs[2] = m.traffic.week(ctx, bucket)
	if m.folder != nil {
		r.Versions, errs[4] = m.folder.Usage(ctx, records.OldBucket(bucket))
	}
	if parts := records.PartsBucket(bucket); m.countsParts && drivers.CheckBucket(parts) == nil {
		var inParts drivers.Usage
		inParts, errs[3] = m.used(ctx, parts, afresh)
		r.PartBytes = inParts.Bytes
	}
	return r, cmp.Or(errs[:]...)
}

// Overview sums the buckets, and names the largest.
func (m *Meter) Overview(ctx context.Context) (o Overview, err error) {
	if o, err = m.sumBuckets(ctx); err != nil {
		return o, err
	}
	for i := range o.Largest {
		b := &o.Largest[i]
		if b.Quota, b.Reservation, err = m.terms(ctx, b.Bucket); err != nil {
			return o, err
		}
	}
	if m.folder != nil {
		stats, err := m.folder.Counters()
		if err != nil {
			return o, err
		}
		// The folder's totals take in the hub's own records, as its stored size does.
		o.Bytes, o.UniqueBytes, o.StoredBytes = stats.LogicalBytes-o.Versions.Bytes, &stats.UniqueBytes, &stats.StoredBytes
		m.traffic.noteSizes(stats.LogicalBytes, stats.StoredBytes)
	}
	o.Hours, err = m.traffic.week(ctx, wholeHub)
	return o, err
}

func (m *Meter) sumBuckets(ctx context.Context) (Overview, error) {
	o := Overview{Complete: true, Largest: []Bucket{}}
	var mu sync.Mutex
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxParallelRecords)
	for bucket, err := range m.Buckets(ctx) {
		if err != nil {
			return Overview{}, cmp.Or(group.Wait(), err)
		}
		if _, isOld := records.OwnerOfOld(bucket); isOld && m.folder != nil {
			old, err := m.folder.Usage(ctx, bucket)
			if o.Versions = o.Versions.Plus(old); err != nil {
				return Overview{}, cmp.Or(group.Wait(), err)
			}
		}
		if !records.IsUserBucket(bucket) {
			continue
		}
		if m.tally != nil && o.Buckets == maxCloudBuckets {
			o.Complete = false
			break
		}
		o.Buckets++
		group.Go(func() error {
			used, err := m.used(ctx, bucket, false)
			mu.Lock()
			defer mu.Unlock()
			b := Bucket{Bucket: bucket, Usage: used}
			at, _ := slices.BinarySearchFunc(o.Largest, b, func(a, b Bucket) int { return cmp.Or(cmp.Compare(b.Bytes, a.Bytes), cmp.Compare(a.Bucket, b.Bucket)) })
			o.Usage, o.Largest = o.Plus(used), slices.Insert(o.Largest, at, b)
			o.Largest = o.Largest[:min(len(o.Largest), largestBuckets)]
			return err
		})
	}
	err := group.Wait()
	return o, err
}
