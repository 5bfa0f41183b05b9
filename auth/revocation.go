package auth

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/sync/singleflight"

	"github.com/stowhub/stowhub/drivers"
)

const (
	// maxCutoffLead keeps a time in milliseconds from locking the owner out for ever.
	maxCutoffLead  = 24 * time.Hour
	maxRecordBytes = 64
	maxRaiseTries  = 10
)

// Revoke ends the bucket's tokens issued before cutoff, in seconds since 1970. The cut-off only
// rises: a value that is not above it changes nothing and succeeds.
func (a *Authorizer) Revoke(ctx context.Context, header, bucket string, cutoff int64) error {
	now := a.now()
	cred, err := a.admit(header, bucket, now)
	if err != nil {
		return invalid(err)
	}
	if cutoff < 0 || cutoff > now.Add(maxCutoffLead).Unix() {
		return fmt.Errorf("%w: it must be in seconds, not milliseconds, and at most a day ahead", ErrBadCutoff)
	}
	return a.revocations.raise(ctx, bucket, cutoff, func(current int64) error {
		if cred.permissions != nil {
			return invalid(errors.New("a scoped token cannot revoke"))
		}
		return cred.checkIssuedSince(current)
	})
}

func (cred *credential) checkIssuedSince(cutoff int64) error {
	switch {
	case cutoff == 0:
		return nil
	case cred.issued == nil:
		return fmt.Errorf("%w: it has no iat, and this bucket takes only tokens issued at or after %d", ErrRevoked, cutoff)
	case *cred.issued < float64(cutoff):
		return fmt.Errorf("%w: its iat is before this bucket's cut-off of %d", ErrRevoked, cutoff)
	}
	return nil
}

// revocations reads and raises the buckets' cut-offs. A bucket without one has 0.
type revocations struct {
	store    drivers.DriverModel
	lifetime time.Duration
	// raising makes a repeated call wait until the first is durable.
	raising [64]sync.Mutex
	reads   singleflight.Group

	mu    sync.Mutex
	cache *simplelru.LRU[string, cachedCutoff]
	// raises tells a read that it may have been overtaken, and so must not be cached.
	raises uint64
}

type cachedCutoff struct {
	seconds int64
	readAt  time.Time
}

func newRevocations(store drivers.DriverModel, cacheSize int, lifetime time.Duration) (*revocations, error) {
	cache, err := simplelru.NewLRU[string, cachedCutoff](cacheSize, nil)
	return &revocations{store: store, lifetime: lifetime, cache: cache}, err
}

func recordPath(bucket string) drivers.Path {
	return drivers.Path{Bucket: bucket + "-auth", Name: "authTimestamp"}
}

func (r *revocations) cutoff(ctx context.Context, bucket string, now time.Time) (int64, error) {
	r.mu.Lock()
	cached, ok := r.cache.Get(bucket)
	raises := r.raises
	r.mu.Unlock()
	if ok && now.Sub(cached.readAt) < r.lifetime {
		return cached.seconds, nil
	}
	// Requests that come together share one read, but never one begun before a raise here.
	shared, err, _ := r.reads.Do(fmt.Sprint(raises, "/", bucket), func() (any, error) {
		return r.refresh(context.WithoutCancel(ctx), bucket, now, raises)
	})
	return shared.(int64), err
}

func (r *revocations) refresh(ctx context.Context, bucket string, now time.Time, raises uint64) (int64, error) {
	seconds, _, err := r.read(ctx, bucket)
	if err != nil {
		return 0, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	cached, _ := r.cache.Peek(bucket)
	seconds = max(seconds, cached.seconds)
	if r.raises == raises {
		// The bucket may be a slice of a long request line.
		r.cache.Add(strings.Clone(bucket), cachedCutoff{seconds, now})
	}
	return seconds, nil
}

// read returns the stored cut-off, and the condition that holds while it is unchanged.
func (r *revocations) read(ctx context.Context, bucket string) (int64, drivers.Condition, error) {
	file, err := r.store.Read(ctx, recordPath(bucket), drivers.Range{})
	if errors.Is(err, drivers.ErrNotFound) {
		return 0, drivers.Condition{IfAbsent: true}, nil
	}
	if err != nil {
		return 0, drivers.Condition{}, err
	}
	text, err := io.ReadAll(io.LimitReader(file.Body, maxRecordBytes+1))
	seconds, parseErr := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 63)
	if len(text) > maxRecordBytes {
		parseErr = errors.New("it is too long")
	}
	if err := errors.Join(err, parseErr, file.Body.Close()); err != nil {
		return 0, drivers.Condition{}, fmt.Errorf("%w: cannot read %s: %w", drivers.ErrUnavailable, recordPath(bucket), err)
	}
	return int64(seconds), drivers.Condition{IfMatch: []string{file.ETag}}, nil
}

// raise stores cutoff if it is above the current one and permit, given that one, agrees.
func (r *revocations) raise(ctx context.Context, bucket string, cutoff int64, permit func(current int64) error) error {
	lock := &r.raising[int(crc32.ChecksumIEEE([]byte(bucket))%uint32(len(r.raising)))]
	lock.Lock()
	defer lock.Unlock()
	// Even a write that failed may have happened.
	defer r.forget(bucket)
	for range maxRaiseTries {
		current, unchanged, err := r.read(ctx, bucket)
		if err != nil || cutoff <= current {
			return err
		}
		if err := permit(current); err != nil {
			return err
		}
		_, err = r.store.Write(ctx, recordPath(bucket), strings.NewReader(strconv.FormatInt(cutoff, 10)),
			drivers.WriteOptions{ContentType: "text/plain; charset=UTF-8", Condition: unchanged, Essential: true})
		if _, overtaken := errors.AsType[*drivers.PreconditionError](err); !overtaken && !errors.Is(err, drivers.ErrBusy) {
			return err
		}
	}
	return drivers.ErrBusy
}

func (r *revocations) forget(bucket string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.raises++
	r.cache.Remove(bucket)
}
