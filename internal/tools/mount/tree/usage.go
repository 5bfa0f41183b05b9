package tree

import (
	"context"
	"sync"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
)

const (
	// usageTimeout keeps a silent hub from hanging df, which asks every mount.
	usageTimeout = 2 * time.Second
	// Without a quota the figures are not shown, and an object store lists the bucket for them.
	freshnessWithoutQuota = time.Minute
)

type usageCache struct {
	mu         sync.Mutex
	last       client.Usage
	freshUntil time.Time
}

// Usage returns the latest figures that the hub has told. Gaia tells none, which is no quota.
func (t *Tree) Usage() (used, quota drivers.Usage) {
	c := &t.usage
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Now().After(c.freshUntil) {
		ctx, cancel := context.WithTimeout(t.reads, usageTimeout)
		defer cancel()
		told, err := t.hub.Usage(ctx)
		if c.freshUntil = time.Now().Add(minFreshness); err == nil {
			if c.last = told; drivers.Usage(told.Quota) == (drivers.Usage{}) {
				c.freshUntil = time.Now().Add(freshnessWithoutQuota)
			}
		}
	}
	return drivers.Usage{Files: c.last.Files, Bytes: c.last.Bytes}, drivers.Usage(c.last.Quota)
}
