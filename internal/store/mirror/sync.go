package mirror

import (
	"context"
	"errors"
	"hash/maphash"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/transfer"
)

// licence is what a sync may do to a file that the mirror has.
type licence int

const (
	// mayFill replaces only a version that is older than the primary's.
	mayFill licence = iota
	// mayReplace is for a file that the primary is known to have written since.
	mayReplace
	// mayDelete is for one that it is known to have deleted, if it lacks it.
	mayDelete
)

var errSurvivor = errors.New("the mirror's file may be the last or the newest copy")

func (l *link) syncAs(may licence) step {
	return func(ctx context.Context, path drivers.Path) error { return l.sync(ctx, path, may) }
}

// sync makes the mirror's file what the primary's is now, or fails with errSurvivor. Under any
// licence it deletes a file that must not show there.
func (l *link) sync(ctx context.Context, path drivers.Path, may licence) error {
	lock := &l.locks[maphash.Comparable(l.seed, path)%lockStripes]
	lock.Lock()
	defer lock.Unlock()
	if err := l.checkPaired(ctx); err != nil {
		return err
	}
	err := l.copyIfDifferent(ctx, path, may)
	primaryLacksIt := errors.Is(err, drivers.ErrNotFound) && errors.As(err, new(transfer.SourceError))
	switch {
	case errors.Is(err, transfer.ErrWithheld), primaryLacksIt && may == mayDelete:
		return ignoring(l.remove(ctx, path, !primaryLacksIt), drivers.ErrNotFound)
	case primaryLacksIt:
		if _, err = l.store.Stat(ctx, path); err == nil {
			return errSurvivor
		}
	default:
		return err
	}
	return ignoring(ignoring(err, drivers.ErrNotFound), drivers.ErrBadPath)
}

func (l *link) copyIfDifferent(ctx context.Context, path drivers.Path, may licence) error {
	ours, err := l.primary.Stat(ctx, path)
	if err != nil {
		return transfer.SourceError{Err: err}
	}
	// A closed bucket's files cannot be sent, but they can be compared.
	_, refusal := l.copier.MayLand(ctx, path)
	if errors.Is(refusal, transfer.ErrWithheld) {
		return refusal
	}
	theirs, err := l.store.Stat(ctx, path)
	same := false
	if err == nil {
		same, err = l.copier.Same(ctx, path, path, ours, theirs)
	}
	switch {
	case err != nil && !errors.Is(err, drivers.ErrNotFound):
		return err
	case same && l.exposure.Addresses:
		return refusal
	case same:
		return nil
	case err == nil && may == mayFill && theirs.OriginETag != ours.ETag && !theirs.ModTime.Before(ours.ModTime):
		return errSurvivor
	}
	_, err = l.copier.Copy(ctx, path, path)
	return err
}
