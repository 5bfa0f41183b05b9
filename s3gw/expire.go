package s3gw

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/store/s3meta"
	"github.com/stowhub/stowhub/internal/store/versions"
)

// isDue counts days as S3 does: up to the midnight, UTC, that follows them.
func isDue(from time.Time, days int, now time.Time) bool {
	return !now.Before(from.Add(time.Duration(days) * day).Truncate(day).Add(day))
}

func selects(f *s3access.LifecycleFilter, file drivers.FileInfo) bool {
	if f == nil {
		return true
	}
	for _, tag := range f.Tags {
		if value, has := drivers.Metadata(file.Metadata.Get(s3meta.Tags)).Values()[tag.Key]; !has || value != tag.Value {
			return false
		}
	}
	return (f.Prefix == nil || strings.HasPrefix(file.Name, *f.Prefix)) && selects(f.And, file) &&
		(f.ObjectSizeGreaterThan == nil || file.Size > *f.ObjectSizeGreaterThan) && (f.ObjectSizeLessThan == nil || file.Size < *f.ObjectSizeLessThan)
}

// expiry is one pass of a bucket's lifecycle rules.
type expiry struct {
	*Gateway
	bucket s3access.Bucket
	now    time.Time
	// keepFor is the operator's, which no rule shortens.
	keepFor time.Duration
}

// anyRule reports whether an enabled rule selects a file, and is due for it.
func (x expiry) anyRule(file drivers.FileInfo, due func(s3access.LifecycleRule) bool) bool {
	return slices.ContainsFunc(x.bucket.Lifecycle, func(rule s3access.LifecycleRule) bool {
		return rule.Status == "Enabled" && selects(cmp.Or(rule.Filter, &s3access.LifecycleFilter{Prefix: rule.Prefix}), file) && due(rule)
	})
}

func (g *Gateway) applyLifecycle(ctx context.Context, b s3access.Bucket, now time.Time) error {
	policy, err := g.versions.PolicyOf(ctx, b.Storage)
	if err != nil {
		return err
	}
	x := expiry{g, b, now, policy.KeepFor}
	return errors.Join(x.expireUploads(ctx), x.expireVersions(ctx))
}

func (x expiry) expireUploads(ctx context.Context) error {
	uploads, err := x.openUploads(ctx, x.bucket.Storage)
	for _, u := range uploads {
		if u.ID != "" && x.anyRule(drivers.FileInfo{Name: u.Key}, func(rule s3access.LifecycleRule) bool {
			return rule.AbortIncompleteMultipartUpload != nil && isDue(startOf(u.ID), rule.AbortIncompleteMultipartUpload.DaysAfterInitiation, x.now)
		}) {
			err = cmp.Or(err, x.dropUpload(ctx, x.bucket.Storage, u.ID))
		}
	}
	return err
}

func (x expiry) expireVersions(ctx context.Context) error {
	var group errgroup.Group
	group.SetLimit(parallelCalls)
	// marker is a name's latest, for as long as nothing is known to lie under it.
	var marker *versions.Entry
	name, newer := "", 0
	endName := func() {
		if e := marker; e != nil && x.isMarkerDue(*e) {
			group.Go(func() error { return x.versions.Drop(ctx, *e) })
		}
	}
	for e, err := range x.versions.Walk(ctx, x.bucket.Storage, "", versions.Position{}) {
		if err != nil {
			return errors.Join(err, group.Wait())
		}
		if e.Name != name {
			endName()
			name, newer = e.Name, 0
		}
		switch marker = nil; {
		case e.IsCurrent():
			group.Go(func() error { return x.expireObject(ctx, e) })
		case e.IsLatest:
			marker = &e
		default:
			if x.isOldDue(e, newer) {
				group.Go(func() error { return x.versions.Drop(ctx, e) })
			}
			if !e.Version.IsMarker {
				newer++
			}
		}
	}
	endName()
	return group.Wait()
}

func (x expiry) isProtected(e versions.Entry) bool {
	return x.now.Sub(e.Ended()) < cmp.Or(x.keepFor, e.Version.KeepFor)
}

func (x expiry) isOldDue(e versions.Entry, newer int) bool {
	return !x.isProtected(e) && x.anyRule(e.FileInfo, func(rule s3access.LifecycleRule) bool {
		old := rule.NoncurrentVersionExpiration
		return old != nil && newer >= old.NewerNoncurrentVersions && isDue(e.Ended(), old.NoncurrentDays, x.now)
	})
}

func (x expiry) isMarkerDue(e versions.Entry) bool {
	return x.anyRule(e.FileInfo, func(rule s3access.LifecycleRule) bool {
		objects := rule.Expiration
		return objects != nil && (*cmp.Or(objects.ExpiredObjectDeleteMarker, new(false)) || (objects.Days != nil && isDue(e.Ended(), *objects.Days, x.now)))
	})
}

// expireObject looks again before it deletes, since the walk may be long past, and may lack the tags.
func (x expiry) expireObject(ctx context.Context, e versions.Entry) error {
	due := func(file drivers.FileInfo) func(s3access.LifecycleRule) bool {
		return func(rule s3access.LifecycleRule) bool {
			objects := rule.Expiration
			return objects != nil && ((objects.Days != nil && isDue(file.ModTime, *objects.Days, x.now)) || (objects.Date != nil && !x.now.Before(*objects.Date)))
		}
	}
	if !slices.ContainsFunc(x.bucket.Lifecycle, due(e.FileInfo)) {
		return nil
	}
	file, err := x.store.Stat(ctx, e.Path)
	if err == nil {
		// The rules may have changed too.
		x.bucket, err = x.registry.Bucket(ctx, x.bucket.Name)
	}
	if err == nil && x.bucket.Storage == e.Path.Bucket && x.anyRule(file, due(file)) {
		err = drivers.Remove(ctx, x.store, e.Path, drivers.RemoveOptions{Condition: drivers.Condition{IfMatch: []string{file.ETag}}, Waits: true})
	}
	if errors.Is(err, drivers.ErrNotFound) || errors.Is(err, s3access.ErrNoBucket) || errors.As(err, new(*drivers.PreconditionError)) {
		return nil
	}
	return err
}
