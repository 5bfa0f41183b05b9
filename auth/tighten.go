package auth

import (
	"context"
	"slices"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

// Tighten adds to store's account or cut-off at path what another store's restricts and it does
// not: private marks, or a later revocation. It reports whether there was any.
func Tighten(ctx context.Context, store drivers.DriverModel, other records.Reader, path drivers.Path) (changed bool, err error) {
	if bucket, isAccount := AccountOf(path); isAccount {
		return merge(ctx, store, other, path, func(ours *account, theirs account) bool {
			before := len(ours.Private)
			ours.Private = slices.Compact(slices.Sorted(slices.Values(slices.Concat(ours.Private, theirs.Private))))
			ours.Version = max(ours.Version, theirs.Version)
			return len(ours.Private) > before && ours.check(bucket) == nil
		})
	}
	return merge(ctx, store, other, path, func(ours *int64, theirs int64) bool {
		before := *ours
		*ours = max(before, theirs)
		return *ours > before
	})
}

func merge[T any](ctx context.Context, store drivers.DriverModel, other records.Reader, path drivers.Path, add func(*T, T) bool) (changed bool, err error) {
	theirs, _, err := records.Read[T](ctx, other, path)
	if err != nil {
		return false, err
	}
	_, err = records.Update(ctx, store, path, func(ours *T) error {
		if changed = add(ours, theirs); !changed {
			return records.ErrUnchanged
		}
		return nil
	})
	return changed && err == nil, err
}
