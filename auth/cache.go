package auth

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/sync/singleflight"
)

// bucketCache keeps one stored record for each recent bucket. A change made here shows at once,
// and one made by another hub within the lifetime.
type bucketCache[T any] struct {
	lifetime time.Duration
	// load is given what was cached before, or the zero value.
	load  func(ctx context.Context, bucket string, earlier T) (T, error)
	loads singleflight.Group

	mu     sync.Mutex
	recent *simplelru.LRU[string, cached[T]]
	// changes tells a load that it may have been overtaken, and so must not be cached.
	changes uint64
}

type cached[T any] struct {
	value  T
	readAt time.Time
}

func newBucketCache[T any](size int, lifetime time.Duration, load func(context.Context, string, T) (T, error)) (*bucketCache[T], error) {
	recent, err := simplelru.NewLRU[string, cached[T]](size, nil)
	return &bucketCache[T]{lifetime: lifetime, load: load, recent: recent}, err
}

func (c *bucketCache[T]) get(ctx context.Context, bucket string, now time.Time) (T, error) {
	c.mu.Lock()
	earlier, known := c.recent.Get(bucket)
	changes := c.changes
	c.mu.Unlock()
	if known && now.Sub(earlier.readAt) < c.lifetime {
		return earlier.value, nil
	}
	return c.refresh(ctx, bucket, cached[T]{earlier.value, now}, changes)
}

// refresh lets requests that come together share one load, but never one begun before a change.
func (c *bucketCache[T]) refresh(ctx context.Context, bucket string, next cached[T], changes uint64) (T, error) {
	shared, err, _ := c.loads.Do(fmt.Sprint(changes, "/", bucket), func() (_ any, err error) {
		next.value, err = c.load(context.WithoutCancel(ctx), bucket, next.value)
		c.mu.Lock()
		defer c.mu.Unlock()
		if err == nil && c.changes == changes {
			// The bucket may be a slice of a long request line.
			c.recent.Add(strings.Clone(bucket), next)
		}
		return next.value, err
	})
	return shared.(T), err
}

// forget is called after a change, even one that failed: it may have happened.
func (c *bucketCache[T]) forget(bucket string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.changes++
	c.recent.Remove(bucket)
}
