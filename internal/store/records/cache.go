package records

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/sync/singleflight"
)

// Cache keeps one stored record for each recent name. A change made here shows at once,
// and one made by another hub within the lifetime.
type Cache[T any] struct {
	lifetime time.Duration
	// load is given what was cached before, or the zero value.
	load  func(ctx context.Context, name string, earlier T) (T, error)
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

// NewCache returns one for size records.
func NewCache[T any](size int, lifetime time.Duration, load func(context.Context, string, T) (T, error)) (*Cache[T], error) {
	recent, err := simplelru.NewLRU[string, cached[T]](size, nil)
	return &Cache[T]{lifetime: lifetime, load: load, recent: recent}, err
}

// Get returns the record, from the store if it was not read within the lifetime before now.
func (c *Cache[T]) Get(ctx context.Context, name string, now time.Time) (T, error) {
	c.mu.Lock()
	earlier, known := c.recent.Get(name)
	changes := c.changes
	c.mu.Unlock()
	if known && now.Sub(earlier.readAt) < c.lifetime {
		return earlier.value, nil
	}
	return c.refresh(ctx, name, cached[T]{earlier.value, now}, changes)
}

// refresh lets requests that come together share one load, but never one begun before a change.
func (c *Cache[T]) refresh(ctx context.Context, name string, next cached[T], changes uint64) (T, error) {
	shared, err, _ := c.loads.Do(fmt.Sprint(changes, "/", name), func() (_ any, err error) {
		next.value, err = c.load(context.WithoutCancel(ctx), name, next.value)
		c.mu.Lock()
		defer c.mu.Unlock()
		if err == nil && c.changes == changes {
			// The name may be a slice of a long request line.
			c.recent.Add(strings.Clone(name), next)
		}
		return next.value, err
	})
	return shared.(T), err
}

// Forget is called after a change, even one that failed: it may have happened.
func (c *Cache[T]) Forget(name string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.changes++
	c.recent.Remove(name)
}

// Drop has the next Get read the store, and is for a record that has not changed here.
func (c *Cache[T]) Drop(name string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.recent.Remove(name)
}
