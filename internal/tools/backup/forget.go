package backup

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// Forget removes a snapshot. Its blocks stay until Sweep.
func (r *Repository) Forget(ctx context.Context, s Snapshot) error {
	return r.remove(ctx, snapshotsDir+s.ID)
}

// Sweep frees the blocks that no snapshot needs, and returns their number. It waits for running
// backups, whose blocks no snapshot names yet.
func (r *Repository) Sweep(ctx context.Context, observer Observer) (int, error) {
	held, err := r.acquire(ctx, sweepLock, func() {
		observer.Note("", fmt.Sprintf("waiting for a backup or a forget to end; one that was killed counts for %.0f minutes", lease.Minutes()))
	})
	if err != nil {
		return 0, err
	}
	defer held.release(ctx)
	unused, err := r.storedBlocks(ctx)
	if err != nil {
		return 0, err
	}
	used, err := r.usedBlocks(ctx)
	if err != nil {
		return 0, fmt.Errorf("no block is freed: %w", err)
	}
	for id := range used {
		delete(unused, id)
	}
	return len(unused), eachBlock(ctx, unused, func(ctx context.Context, id blockID) error {
		if err := held.checkFresh(ctx); err != nil {
			return err
		}
		return r.remove(ctx, id.name())
	})
}

func (r *Repository) usedBlocks(ctx context.Context) (blockSet, error) {
	all, err := r.Snapshots(ctx)
	if err != nil {
		return nil, err
	}
	used := blockSet{}
	for _, s := range all {
		if err = s.Damage; err == nil {
			err = r.addBlocks(ctx, s, used)
		}
		if IsDamage(err) {
			return nil, fmt.Errorf("snapshot %s cannot be read, so forget it first: %w", s.ID, err)
		}
		if err != nil {
			return nil, err
		}
	}
	// Gaia pages by position, so a delete elsewhere in the bucket can hide a name from one listing.
	again, err := r.snapshotIDs(ctx)
	if err == nil && slices.ContainsFunc(again, func(id string) bool { return r.snapshots[id].ID == "" }) {
		err = errors.New("the hub listed the snapshots in two ways; run it again")
	}
	return used, err
}
