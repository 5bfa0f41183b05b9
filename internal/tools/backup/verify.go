package backup

import (
	"context"
	"sync"

	"golang.org/x/sync/errgroup"
)

// Verified counts what a verify read, and each damaged block of each file.
type Verified struct {
	Snapshots int `json:"snapshots"`
	Blocks    int `json:"blocks"`
	Problems  int `json:"problems"`
}

// Verify downloads and checks every block of the snapshots once, and names what damage affects.
func (r *Repository) Verify(ctx context.Context, snapshots []Snapshot, observer Observer) (Verified, error) {
	used := blockSet{}
	for _, s := range snapshots {
		if err := r.addBlocks(ctx, s, used); err != nil && !IsDamage(err) {
			return Verified{}, err
		}
	}
	totals := Verified{Snapshots: len(snapshots), Blocks: len(used)}
	damaged, err := r.findDamage(ctx, used)
	if err != nil {
		return totals, err
	}
	report := func(name string, err error) {
		totals.Problems++
		observer.Failed(name, err)
	}
	for _, s := range snapshots {
		if s.Damage != nil {
			report(s.ID, s.Damage)
		} else if len(damaged) > 0 {
			r.nameDamage(ctx, s, damaged, report)
		}
	}
	return totals, ctx.Err()
}

func (r *Repository) findDamage(ctx context.Context, blocks blockSet) (map[blockID]error, error) {
	var mu sync.Mutex
	damaged := map[blockID]error{}
	return damaged, eachBlock(ctx, blocks, func(ctx context.Context, id blockID) error {
		_, err := r.getBlock(ctx, id)
		if !IsDamage(err) {
			return err
		}
		mu.Lock()
		defer mu.Unlock()
		damaged[id] = err
		return nil
	})
}

func (r *Repository) nameDamage(ctx context.Context, s Snapshot, damaged map[blockID]error, report func(string, error)) {
	for e, err := range r.entries(ctx, s) {
		if err != nil {
			report(s.ID, err)
			return
		}
		named := blockSet{}
		for _, x := range e.extents {
			if err := damaged[x.block]; err != nil && !named[x.block] {
				named[x.block] = true
				report(s.ID+":"+e.path, err)
			}
		}
	}
}

// eachBlock does several at once, and stops at the first error.
func eachBlock(ctx context.Context, blocks blockSet, do func(context.Context, blockID) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(parallel)
	for id := range blocks {
		if running.Err() != nil {
			break
		}
		group.Go(func() error { return do(running, id) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}
