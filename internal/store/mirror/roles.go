package mirror

import (
	"context"
	"errors"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/transfer"
)

// Adoption is what making a store the primary's mirror would do to the files there.
type Adoption struct {
	primaryID     string
	primaryIsBare bool
	losses        int
	// Of the store's Files, the primary lacks the Doomed and has another version of the Replaced.
	// Revocations and accounts count as files.
	Files, Doomed, Replaced int64
}

// PlanAdoption changes nothing.
func PlanAdoption(ctx context.Context, primary Primary, store drivers.DriverModel) (Adoption, error) {
	plan := Adoption{primaryID: primary.ID(), primaryIsBare: true}
	plan.losses, _ = primary.Losses()
	for file, err := range (transfer.Store{DriverModel: primary}).All(ctx) {
		if err != nil {
			return plan, err
		}
		if plan.primaryIsBare = !records.IsUserBucket(file.Path.Bucket); !plan.primaryIsBare {
			break
		}
	}
	copier := transfer.NewCopier(primary, store, transfer.Exposure{})
	for file, err := range (transfer.Store{DriverModel: store}).All(ctx) {
		bucket, _ := records.OwnerOfOld(file.Path.Bucket)
		if _, guards := records.GuardedBy(file.Path); err == nil && (guards || records.IsUserBucket(bucket)) {
			err = plan.count(ctx, copier, primary, store, file.Path)
		}
		if err != nil {
			return plan, err
		}
	}
	return plan, nil
}

func (a *Adoption) count(ctx context.Context, copier *transfer.Copier, primary, store transfer.Reader, path drivers.Path) error {
	a.Files++
	ours, err := primary.Stat(ctx, path)
	if errors.Is(err, drivers.ErrNotFound) {
		a.Doomed++
		return nil
	}
	theirs, theirErr := store.Stat(ctx, path)
	if err := errors.Join(err, theirErr); err != nil {
		return err
	}
	same, err := copier.Same(ctx, path, path, ours, theirs)
	if !same {
		a.Replaced++
	}
	return err
}

var errBarePrimary = errors.New("this data folder has no files, so adopting the store would only wipe it")

// Check fails for an adoption that nobody can want.
func (a Adoption) Check() error {
	if a.primaryIsBare && a.Doomed > 0 {
		return errBarePrimary
	}
	return nil
}

// Apply marks store as the primary's. The next rescan makes it a copy.
func (a Adoption) Apply(ctx context.Context, store drivers.DriverModel) error {
	_, err := records.Update(ctx, store, markerPath, func(found *marker) error {
		*found = marker{Primary: a.primaryID, Losses: a.losses}
		return a.Check()
	})
	return err
}

// IsMirror reports whether a primary decides what store holds.
func IsMirror(ctx context.Context, store drivers.DriverModel) (bool, error) {
	found, _, err := records.Read[marker](ctx, store, markerPath)
	return found.Primary != "", err
}

// Promote ends a store's time as a mirror, so that its old primary stops writing to it. It reports
// whether the store was one.
func Promote(ctx context.Context, store drivers.DriverModel) (bool, error) {
	err := store.Delete(ctx, markerPath)
	if errors.Is(err, drivers.ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}
