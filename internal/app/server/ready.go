package server

import (
	"context"
	"sync"
	"time"

	"github.com/stowhub/stowhub/drivers"
)

// readyLifetime keeps a public /readyz from becoming a load on the store.
const readyLifetime = time.Second

type readiness struct {
	mu        sync.Mutex
	checkedAt time.Time
	err       error
}

// Ready reports why the store cannot take requests, or nil. A full one still serves reads.
func (s *Server) Ready(ctx context.Context) error {
	if store, ok := drivers.As[interface{ Health() error }](s.store); ok {
		return store.Health()
	}
	r := &s.readiness
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.checkedAt) >= readyLifetime {
		_, r.err = s.store.List(context.WithoutCancel(ctx), drivers.StateBucket, drivers.ListOptions{Limit: 1})
		r.checkedAt = time.Now()
	}
	return r.err
}
