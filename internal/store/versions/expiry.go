package versions

import (
	"cmp"
	"context"
	"log/slog"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/pause"
	"github.com/stowhub/stowhub/internal/store/records"
)

// A sweep follows the last after a quarter of the shortest time that versions are kept, within these bounds.
const leastRest, mostRest = time.Second, time.Hour

// Ended is when an old version lost its name, or a delete happened.
func (e Entry) Ended() time.Time { return time.Unix(0, max(e.Version.Until, e.Version.Since)) }

// Run removes the versions whose time is up, until ctx ends.
func (k *Keeper) Run(ctx context.Context, log *slog.Logger) {
	for k.keeps {
		shortest, err := k.Expire(ctx, time.Now())
		if err != nil && ctx.Err() == nil {
			log.Warn("could not remove expired versions", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-k.changed:
			pause.For(ctx, leastRest)
		case <-time.After(max(shortest/4, leastRest)):
		}
	}
}

// Expire is one sweep. It also returns the shortest time for which any bucket keeps versions.
func (k *Keeper) Expire(ctx context.Context, now time.Time) (shortest time.Duration, failures error) {
	shortest = 4 * mostRest
	note := func(keepFor time.Duration) {
		if keepFor > 0 {
			shortest = min(shortest, keepFor)
		}
	}
	hubKeeps, _ := Settings{}.over(*k.hub.Load())
	note(hubKeeps)
	for file, err := range drivers.Files(ctx, k.store, drivers.StateBucket, records.RetentionFolder) {
		policy, _ := k.PolicyOf(ctx, strings.TrimPrefix(file.Name, records.RetentionFolder))
		note(policy.KeepFor)
		failures = cmp.Or(failures, err)
	}
	for name, err := range k.store.Buckets(ctx) {
		if bucket, isOld := records.OwnerOfOld(name); isOld {
			err = k.expireIn(ctx, bucket, now)
		}
		failures = cmp.Or(failures, err)
	}
	return shortest, failures
}

func (k *Keeper) expireIn(ctx context.Context, bucket string, now time.Time) error {
	r, err := k.buckets.Get(ctx, bucket, time.Now())
	// What an S3 bucket's owner has asked for stays until the owner, or a lifecycle rule, removes it.
	if err != nil || r.Asked != drivers.VersionsOff {
		return err
	}
	keepFor, _ := r.over(*k.hub.Load())
	_, err = k.purgeIf(ctx, bucket, "", func(e Entry) bool {
		// A setting that has gone missing must not wipe out the history, so each version has its own time then.
		keepFor := cmp.Or(keepFor, e.Version.KeepFor)
		return keepFor > 0 && now.Sub(e.Ended()) >= keepFor
	})
	return err
}

// Purge says which old versions the operator removes. The zero value is all of a bucket's.
type Purge struct {
	// Name is that of one file. Without it, Prefix says which.
	Name, Prefix string
	// Before, if set, spares those that were replaced or deleted since.
	Before time.Time
}

// Purge removes old versions and delete markers, never a current file, and counts them.
func (k *Keeper) Purge(ctx context.Context, bucket string, p Purge) (int64, error) {
	if !k.keeps {
		return 0, nil
	}
	if p.Name != "" {
		p.Prefix = records.OldOf(drivers.Path{Name: p.Name}).Name
	}
	return k.purgeIf(ctx, bucket, p.Prefix, func(e Entry) bool { return p.Before.IsZero() || e.Ended().Before(p.Before) })
}

func (k *Keeper) purgeIf(ctx context.Context, bucket, prefix string, doomed func(Entry) bool) (int64, error) {
	var purged atomic.Int64
	old := records.OldBucket(bucket)
	for opts := (drivers.ListOptions{Prefix: prefix, Limit: PageSize, Stat: true}); ; {
		page, err := k.store.List(ctx, old, opts)
		if err != nil || len(page.Files) == 0 {
			return purged.Load(), err
		}
		var chosen []Entry
		var latest time.Time
		for _, file := range page.Files {
			if e := entryOf(old, file); doomed(e) {
				if chosen = append(chosen, e); e.Ended().After(latest) {
					latest = e.Ended()
				}
			}
		}
		opts.After = page.Files[len(page.Files)-1].Name
		// One note serves the whole page.
		if err := k.noteForgotten(ctx, bucket, latest); err != nil {
			return purged.Load(), err
		}
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(parallelChanges)
		for _, e := range chosen {
			group.Go(func() error {
				err := k.Drop(ctx, e)
				if err == nil {
					purged.Add(1)
				}
				return err
			})
		}
		if err := group.Wait(); err != nil {
			return purged.Load(), err
		}
	}
}

// noteForgotten keeps a rollback from taking a file whose past is gone for a new one.
func (k *Keeper) noteForgotten(ctx context.Context, bucket string, ended time.Time) error {
	if r, err := k.buckets.Get(ctx, bucket, time.Now()); err != nil || !ended.After(r.Forgotten) {
		return err
	}
	defer k.buckets.Forget(bucket)
	return k.update(ctx, recordPath(bucket), func(r *record) {
		if ended.After(r.Forgotten) {
			r.Forgotten = ended.UTC()
		}
	})
}

// Drop removes one old version or marker, whatever its time.
func (k *Keeper) Drop(ctx context.Context, e Entry) error {
	bucket, isOld := records.OwnerOfOld(e.Path.Bucket)
	if !isOld {
		return ErrInvalid
	}
	if err := k.noteForgotten(ctx, bucket, e.Ended()); err != nil {
		return err
	}
	return records.PurgeIfThere(ctx, k.store, e.Path)
}
