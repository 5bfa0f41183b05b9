package backup

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"strings"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/errgroup"
)

// cachedBlocks spares a second download of a pack whose files are spread over the snapshot.
const cachedBlocks = 16

// Restored counts the files of a restore.
type Restored struct {
	Files  int64 `json:"files"`
	Bytes  int64 `json:"bytes"`
	Failed int64 `json:"failed"`
}

// step is an entry to begin, or the next extent of the last one.
type step struct {
	entry  *entry
	extent extent
}

// batch is steps that need at most one block, which is on its way.
type batch struct {
	id    blockID
	block func() ([]byte, error)
	steps []step
}

// Restore writes a snapshot, or only the path within, under dir. It replaces nothing there.
func (r *Repository) Restore(ctx context.Context, s Snapshot, within, dir string, observer Observer) (Restored, error) {
	if s.Damage != nil {
		return Restored{}, s.Damage
	}
	within = strings.Trim(path.Clean("/"+within), "/")
	if err := r.checkHas(ctx, s, within); err != nil {
		return Restored{}, err
	}
	out, err := newTree(dir, observer)
	if err != nil {
		return Restored{}, err
	}
	batches := make(chan batch, parallel)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		defer close(batches)
		return r.plan(ctx, s, within, batches)
	})
	group.Go(func() error {
		for b := range batches {
			if err := out.apply(b); err != nil {
				return err
			}
		}
		return nil
	})
	err = group.Wait()
	out.close()
	return out.totals, err
}

func (r *Repository) checkHas(ctx context.Context, s Snapshot, within string) error {
	for e, err := range r.entries(ctx, s) {
		if err != nil || within == "" || e.path == within {
			return err
		}
	}
	return fmt.Errorf("%q of snapshot %s: %w; a path starts inside the folder that was backed up", within, s.ID, ErrNoSnapshot)
}

func isUnder(path, folder string) bool {
	return folder == "" || strings.HasPrefix(path+"/", folder+"/")
}

// plan sends the work in order, and begins each download as far ahead as the channel allows.
func (r *Repository) plan(ctx context.Context, s Snapshot, within string, batches chan<- batch) error {
	cache, _ := lru.New[blockID, func() ([]byte, error)](cachedBlocks) // fails only for a size below 1
	var current batch
	send := func() error {
		select {
		case batches <- current:
		case <-ctx.Done():
		}
		current = batch{}
		return ctx.Err()
	}
	for e, err := range r.entries(ctx, s) {
		if err == nil && len(current.steps) >= maxWaiting {
			err = send()
		}
		if err != nil {
			return cmp.Or(send(), err)
		}
		if !isUnder(e.path, within) && !isUnder(within, e.path) {
			continue
		}
		current.steps = append(current.steps, step{entry: &e})
		for _, x := range e.extents {
			if !x.block.isHole() && x.block != current.id {
				if err := send(); err != nil {
					return err
				}
				block, cached := cache.Get(x.block)
				if !cached {
					block = sync.OnceValues(func() ([]byte, error) { return r.getBlock(ctx, x.block) })
					go func() { _, _ = block() }()
					cache.Add(x.block, block)
				}
				current.id, current.block = x.block, block
			}
			current.steps = append(current.steps, step{extent: x})
		}
	}
	return send()
}

func (t *tree) apply(b batch) error {
	var block []byte
	var damage error
	if b.block != nil {
		if block, damage = b.block(); damage != nil && !IsDamage(damage) {
			return damage
		}
	}
	for _, s := range b.steps {
		var err error
		switch x := s.extent; {
		case s.entry != nil:
			err = t.begin(*s.entry)
		case x.block.isHole():
			err = t.write(nil, int64(x.length))
		case damage != nil || x.offset+x.length > uint64(len(block)):
			t.fail(cmp.Or(damage, errBadManifest))
		default:
			err = t.write(block[x.offset:][:x.length], int64(x.length))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
