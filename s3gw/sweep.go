package s3gw

import (
	"cmp"
	"context"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/pause"
	"github.com/stowhub/stowhub/internal/store/records"
)

const (
	// abandonedAfter is how long an upload lasts with no new part.
	abandonedAfter = 7 * 24 * time.Hour
	sweepInterval  = time.Hour
	newRulesDelay  = 5 * time.Second
)

// Run removes abandoned uploads and applies lifecycle rules, at once and then from time to time, until ctx ends.
func (g *Gateway) Run(ctx context.Context) {
	for {
		if err := g.sweep(ctx, time.Now()); err != nil && ctx.Err() == nil {
			g.opts().Logger.Warn("could not remove what has expired in S3 buckets", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-g.newRules:
			// Whoever sets rules in a loop must not keep the sweep running.
			pause.For(ctx, newRulesDelay)
		case <-time.After(sweepInterval):
		}
	}
}

func (g *Gateway) sweep(ctx context.Context, now time.Time) (failures error) {
	for name, err := range g.store.Buckets(ctx) {
		if bucket, isParts := records.OwnerOfParts(name); isParts {
			err = g.dropUploads(ctx, bucket, now.Add(-abandonedAfter))
		}
		failures = cmp.Or(failures, err)
	}
	buckets, err := g.registry.Buckets(ctx)
	for _, b := range buckets {
		if len(b.Lifecycle) > 0 {
			failures = cmp.Or(failures, g.applyLifecycle(ctx, b, now))
		}
	}
	return cmp.Or(failures, err)
}

// dropUploads removes those of a bucket's uploads that nothing has been added to since a time.
func (g *Gateway) dropUploads(ctx context.Context, bucket string, idleSince time.Time) (failures error) {
	isIdle := map[string]bool{}
	for file, err := range drivers.Files(ctx, g.store, records.PartsBucket(bucket), "") {
		if err != nil {
			return err
		}
		_, rest, _ := strings.Cut(file.Name, "/")
		id, _, _ := strings.Cut(rest, "/")
		wasIdle, seen := isIdle[id]
		isIdle[id] = (wasIdle || !seen) && !file.ModTime.After(idleSince)
	}
	for id, idle := range isIdle {
		if idle {
			failures = cmp.Or(failures, g.dropUpload(ctx, bucket, id))
		}
	}
	return failures
}

// dropUpload removes the record first, so that no part is added and nothing completed meanwhile.
// It purges, which works in a bucket that has become read-only too.
func (g *Gateway) dropUpload(ctx context.Context, bucket, id string) error {
	purge := func(name string) error { return records.PurgeIfThere(ctx, g.store, inParts(bucket, name)) }
	if err := purge(uploadsFolder + id); err != nil {
		return err
	}
	var group errgroup.Group
	group.SetLimit(parallelCalls)
	for part, err := range drivers.Files(ctx, g.store, records.PartsBucket(bucket), partsFolder+id+"/") {
		group.Go(func() error {
			if err != nil {
				return err
			}
			return purge(part.Name)
		})
	}
	return group.Wait()
}
