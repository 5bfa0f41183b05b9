// Package exclusive wraps a DriverModel so that each path has one change in flight at a time.
// A second change fails at once with drivers.ErrBusy. Those with the option Waits stand apart, and
// take turns among themselves. Reads are never held up.
package exclusive

import (
	"context"
	"io"
	"sync"

	"github.com/stowhub/stowhub/drivers"
)

// Wrap returns store with the one-writer rule. Every front must share the one result.
func Wrap(store drivers.DriverModel) drivers.DriverModel {
	return &guard{DriverModel: store, busy: make(map[drivers.Path]bool), turns: turns{taken: make(map[drivers.Path]chan struct{})}}
}

type guard struct {
	drivers.DriverModel
	mu    sync.Mutex
	busy  map[drivers.Path]bool
	turns turns
}

func (g *guard) Unwrap() drivers.DriverModel { return g.DriverModel }

func (g *guard) Write(ctx context.Context, path drivers.Path, body io.Reader, opts drivers.WriteOptions) (drivers.FileInfo, error) {
	if opts.Waits {
		waiting := &waitingBody{Reader: body, ctx: ctx, turns: &g.turns, path: path}
		defer waiting.end()
		return g.DriverModel.Write(ctx, path, waiting, opts)
	}
	second := sibling(path, opts.ArchiveAs)
	if !g.take(path, second) {
		return drivers.FileInfo{}, drivers.ErrBusy
	}
	defer g.free(path, second)
	return g.DriverModel.Write(ctx, path, body, opts)
}

func (g *guard) Remove(ctx context.Context, path drivers.Path, opts drivers.RemoveOptions) error {
	remove := func() error { return drivers.Remove(ctx, g.DriverModel, path, opts) }
	if !opts.Waits {
		return g.alone(path, opts.ArchiveAs, remove)
	}
	if err := g.turns.take(ctx, path); err != nil {
		return err
	}
	defer g.turns.end(path)
	return remove()
}

func (g *guard) Delete(ctx context.Context, path drivers.Path) error {
	return g.Remove(ctx, path, drivers.RemoveOptions{})
}

func (g *guard) Purge(ctx context.Context, path drivers.Path) error {
	return g.alone(path, "", func() error { return g.DriverModel.Purge(ctx, path) })
}

func (g *guard) Rename(ctx context.Context, path drivers.Path, newName string) error {
	return g.alone(path, newName, func() error { return g.DriverModel.Rename(ctx, path, newName) })
}

// Move holds both paths, or two moves in opposite directions could each remove the other's copy.
func (g *guard) Move(ctx context.Context, from drivers.Source, to drivers.Path, opts drivers.MoveOptions) (drivers.FileInfo, error) {
	if !g.take(from.Path, to) {
		return drivers.FileInfo{}, drivers.ErrBusy
	}
	defer g.free(from.Path, to)
	return drivers.Move(ctx, g.DriverModel, from, to, opts)
}

func (g *guard) alone(path drivers.Path, otherName string, change func() error) error {
	second := sibling(path, otherName)
	if !g.take(path, second) {
		return drivers.ErrBusy
	}
	defer g.free(path, second)
	return change()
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
