// Package exclusive wraps a DriverModel so that each path has one change in flight at a time.
// A second change fails at once with drivers.ErrBusy; reads are never held up.
package exclusive

import (
	"context"
	"io"
	"sync"

	"github.com/stowhub/stowhub/drivers"
)

// Wrap returns store with the one-writer rule. Every front must share the one result.
func Wrap(store drivers.DriverModel) drivers.DriverModel {
	return &guard{DriverModel: store, busy: make(map[drivers.Path]bool)}
}

type guard struct {
	drivers.DriverModel
	mu   sync.Mutex
	busy map[drivers.Path]bool
}

func (g *guard) Write(ctx context.Context, path drivers.Path, body io.Reader, opts drivers.WriteOptions) (drivers.FileInfo, error) {
	second := sibling(path, opts.ArchiveAs)
	if !g.take(path, second) {
		return drivers.FileInfo{}, drivers.ErrBusy
	}
	defer g.free(path, second)
	return g.DriverModel.Write(ctx, path, body, opts)
}

func (g *guard) Delete(ctx context.Context, path drivers.Path) error {
	return g.remove(ctx, path, g.DriverModel.Delete)
}

func (g *guard) Purge(ctx context.Context, path drivers.Path) error {
	return g.remove(ctx, path, g.DriverModel.Purge)
}

func (g *guard) remove(ctx context.Context, path drivers.Path, remove func(context.Context, drivers.Path) error) error {
	if !g.take(path, path) {
		return drivers.ErrBusy
	}
	defer g.free(path, path)
	return remove(ctx, path)
}

func (g *guard) Rename(ctx context.Context, path drivers.Path, newName string) error {
	second := sibling(path, newName)
	if !g.take(path, second) {
		return drivers.ErrBusy
	}
	defer g.free(path, second)
	return g.DriverModel.Rename(ctx, path, newName)
}

// sibling returns the other path that a change touches, or path itself if name is not one.
func sibling(path drivers.Path, name string) drivers.Path {
	if name != "" {
		if other, err := drivers.NewPath(path.Bucket, name); err == nil {
			return other
		}
	}
	return path
}

// take claims both paths, which may be equal, or neither.
func (g *guard) take(a, b drivers.Path) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.busy[a] || g.busy[b] {
		return false
	}
	g.busy[a], g.busy[b] = true, true
	return true
}

func (g *guard) free(a, b drivers.Path) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.busy, a)
	delete(g.busy, b)
}
