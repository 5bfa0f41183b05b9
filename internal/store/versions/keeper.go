// Package versions decides how long a bucket's old versions are kept, finds them, and brings them back.
package versions

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

const (
	recordVersion = 1
	cachedBuckets = 50_000
	// Only this process writes a data folder's records, but a mirror may give one back.
	cacheLifetime = 5 * time.Second
	// roomPerQuota times a bucket's quota is the room of its old versions, unless one is set.
	roomPerQuota = 4
)

// The bounds of Settings.
const (
	MaxKeepDays  = 36500
	MaxMegabytes = 1e12
)

// The kinds of refusal, each wrapped with its cause.
var (
	ErrInvalid = errors.New("bad request")
	// ErrNotKept reports a store that keeps no versions.
	ErrNotKept = fmt.Errorf("%w: versions are kept by the disk driver alone; on S3 or Azure, turn on the provider's own versioning", drivers.ErrUnsupported)
)

// Settings are the operator's. In a bucket's, nil stands for the hub's.
type Settings struct {
	// KeepDays of 0 is off.
	KeepDays *float64 `json:"keepDays,omitempty"`
	// MaxMegabytes is the room of one bucket's old versions.
	MaxMegabytes *float64 `json:"maxMegabytes,omitempty"`
}

func (s Settings) check() error {
	if (s.KeepDays != nil && (*s.KeepDays < 0 || *s.KeepDays > MaxKeepDays)) || (s.MaxMegabytes != nil && (*s.MaxMegabytes <= 0 || *s.MaxMegabytes > MaxMegabytes)) {
		return fmt.Errorf("%w: keepDays is from 0 to %d, and maxMegabytes above 0 and at most 10^12", ErrInvalid, MaxKeepDays)
	}
	return nil
}

func (s Settings) over(hub Settings) (keepFor time.Duration, maxBytes int64) {
	days, megabytes := *cmp.Or(s.KeepDays, hub.KeepDays, new(0.0)), *cmp.Or(s.MaxMegabytes, hub.MaxMegabytes, new(0.0))
	return time.Duration(days * float64(24*time.Hour)), int64(math.Ceil(megabytes * (1 << 20)))
}

type record struct {
	Version int `json:"version"`
	Settings
	// Asked is what the bucket's owner has set over S3.
	Asked drivers.VersionMode `json:"s3Mode,omitempty"`
}

// Keeper is safe for concurrent use.
type Keeper struct {
	store   drivers.DriverModel
	keeps   bool
	hub     atomic.Pointer[Settings]
	buckets *records.Cache[record]
	quotaOf func(context.Context, string) (drivers.Usage, error)
	changed chan struct{}
}

// Attach has the backend under store keep versions as its records say, if it can. quotaOf may be nil.
func Attach(ctx context.Context, store drivers.DriverModel, quotaOf func(ctx context.Context, bucket string) (drivers.Usage, error)) (*Keeper, error) {
	k := &Keeper{store: store, quotaOf: quotaOf, changed: make(chan struct{}, 1)}
	k.buckets, _ = records.NewCache(cachedBuckets, cacheLifetime, func(ctx context.Context, bucket string, _ record) (record, error) { // fails only for a size below 1
		return k.read(ctx, recordPath(bucket))
	})
	backend, keeps := drivers.As[drivers.Versioner](store)
	if k.hub.Store(&Settings{}); !keeps {
		return k, nil
	}
	hub, err := k.read(ctx, records.HubRetention)
	k.keeps = true
	k.hub.Store(&hub.Settings)
	backend.SetVersionPolicy(k.PolicyOf)
	return k, err
}

// Keeps reports whether the store can keep versions.
func (k *Keeper) Keeps() bool { return k.keeps }

func recordPath(bucket string) drivers.Path {
	return drivers.Path{Bucket: drivers.StateBucket, Name: records.RetentionFolder + bucket}
}

func (k *Keeper) read(ctx context.Context, path drivers.Path) (record, error) {
	r, _, err := records.Read[record](ctx, k.store, path)
	if r.Version > recordVersion {
		err = fmt.Errorf("%w: %s has version %d; upgrade Stowhub", drivers.ErrUnavailable, path, r.Version)
	}
	return r, err
}

func (k *Keeper) update(ctx context.Context, path drivers.Path, edit func(*record)) error {
	_, err := records.Update(ctx, k.store, path, func(r *record) error {
		before, _ := json.Marshal(r)
		edit(r)
		if after, _ := json.Marshal(r); bytes.Equal(before, after) {
			return records.ErrUnchanged
		}
		r.Version = max(r.Version, recordVersion)
		return nil
	})
	select {
	case k.changed <- struct{}{}:
	default:
	}
	return err
}

// SetHub sets those of the buckets that have none of their own.
func (k *Keeper) SetHub(ctx context.Context, s Settings) error {
	if !k.keeps {
		return nil
	}
	k.hub.Store(&s)
	return k.update(ctx, records.HubRetention, func(r *record) { r.Settings = s })
}

// Set replaces a bucket's own settings.
func (k *Keeper) Set(ctx context.Context, bucket string, s Settings) error {
	if err := cmp.Or(k.check(), s.check()); err != nil {
		return err
	}
	defer k.buckets.Forget(bucket)
	return k.update(ctx, recordPath(bucket), func(r *record) { r.Settings = s })
}

// Ask sets what the bucket's owner wants, which cannot suspend what the operator keeps.
func (k *Keeper) Ask(ctx context.Context, bucket string, mode drivers.VersionMode) error {
	policy, err := k.PolicyOf(ctx, bucket)
	if err = cmp.Or(k.check(), err); err != nil {
		return err
	}
	if mode == drivers.VersionsSuspended && policy.KeepFor > 0 {
		return drivers.ErrProtected
	}
	defer k.buckets.Forget(bucket)
	return k.update(ctx, recordPath(bucket), func(r *record) { r.Asked = mode })
}

func (k *Keeper) check() error {
	if !k.keeps {
		return ErrNotKept
	}
	return nil
}

// PolicyOf is what the backend goes by.
func (k *Keeper) PolicyOf(ctx context.Context, bucket string) (p drivers.VersionPolicy, err error) {
	if !k.keeps {
		return p, nil
	}
	r, err := k.buckets.Get(ctx, bucket, time.Now())
	if p.KeepFor, p.MaxBytes = r.over(*k.hub.Load()); p.KeepFor > 0 {
		r.Asked = drivers.VersionsOn
	}
	if p.Mode = r.Asked; err == nil && p.Mode != drivers.VersionsOff && p.MaxBytes == 0 && k.quotaOf != nil {
		var quota drivers.Usage
		quota, err = k.quotaOf(ctx, bucket)
		p.MaxBytes = roomPerQuota * quota.Bytes
	}
	return p, err
}

// Status is how a bucket keeps versions.
type Status struct {
	// Own are the settings that the operator has given the bucket.
	Own Settings `json:"own"`
	// KeepDays is what holds for it.
	KeepDays float64 `json:"keepDays"`
	// HubKeepDays is what would hold without Own.
	HubKeepDays float64 `json:"hubKeepDays"`
	// S3 is "Enabled" or "Suspended" if its owner has set that.
	S3 string `json:"s3,omitempty"`
}

// ModeNames are S3's.
var ModeNames = map[drivers.VersionMode]string{drivers.VersionsOn: "Enabled", drivers.VersionsSuspended: "Suspended"}

// StatusOf describes a bucket.
func (k *Keeper) StatusOf(ctx context.Context, bucket string) (Status, error) {
	if err := k.check(); err != nil {
		return Status{}, err
	}
	r, err := k.buckets.Get(ctx, bucket, time.Now())
	hubDays := cmp.Or(k.hub.Load().KeepDays, new(0.0))
	return Status{r.Settings, *cmp.Or(r.KeepDays, hubDays), *hubDays, ModeNames[r.Asked]}, err
}
