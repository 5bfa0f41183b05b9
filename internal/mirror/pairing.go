package mirror

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/records"
	"github.com/stowhub/stowhub/internal/transfer"
)

// markerPath says whose mirror a store is. It is kept there, so that a store that is replaced or
// restored brings its own position.
var markerPath = drivers.Path{Bucket: drivers.StateBucket, Name: "mirror-of"}

type marker struct {
	// Primary is the ID of a data folder.
	Primary     string    `json:"primary"`
	Position    uint64    `json:"position"`
	RescannedAt time.Time `json:"rescannedAt,omitzero"`
}

const adoptAdvice = "; nothing in it is changed. To make it a copy of this hub, deleting what this hub lacks, run 'stowhub mirror adopt'"

var (
	errNotAMirror   = errors.New("the store has files and is nobody's mirror, or a hub has been started on it" + adoptAdvice)
	errOtherPrimary = errors.New("the store is the mirror of another data folder" + adoptAdvice)
	errAhead        = errors.New("the store is ahead of this data folder, which may have been restored from a backup" + adoptAdvice)
	errEmptyPrimary = errors.New("this data folder has no files, so adopting the store would only wipe it")
)

// pair makes sure that the store is this primary's to change, and takes up its position.
func (l *link) pair(ctx context.Context) error {
	// The status is saved before the marker, so only a restore can put the marker ahead of it.
	saved := l.Status().Position
	found, err := records.Update(ctx, l.store, markerPath, func(found *marker) error {
		switch {
		case found.Primary == "":
			used, err := hasFiles(ctx, l.store)
			if used {
				return errNotAMirror
			}
			found.Primary = l.primary.ID()
			return err
		case found.Primary != l.primary.ID():
			return errOtherPrimary
		case found.Position > saved:
			return errAhead
		}
		return records.ErrUnchanged
	})
	if err != nil {
		return err
	}
	// A rescan covers all that came before it, so the log is needed only from here on.
	if found.Position == 0 && found.RescannedAt.IsZero() {
		found.Position, _ = l.primary.LastChange()
	}
	status := l.update(func(s *Status) {
		s.State, s.Error, s.RescannedAt = following, "", found.RescannedAt
		s.Position = found.Position
	})
	l.needsRescan.Store(status.RescannedAt.IsZero())
	return nil
}

func hasFiles(ctx context.Context, store drivers.DriverModel) (bool, error) {
	for file, err := range (transfer.Store{DriverModel: store}).All(ctx) {
		if err != nil || transfer.Travels(file.Path) {
			return err == nil, err
		}
	}
	return false, nil
}

// checkMarker fails if the store has become another's since it was paired.
func (l *link) checkMarker(found marker) error {
	if found.Primary != l.primary.ID() {
		return errors.New("the store is no longer this hub's mirror")
	}
	return nil
}

func (l *link) keepPosition(ctx context.Context) error {
	for sleep(ctx, l.opts.saveInterval) {
		if err := l.savePosition(ctx); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (l *link) savePosition(ctx context.Context) error {
	status := l.Status()
	if status.LagSeconds = 0; status == l.savedStatus {
		return nil
	}
	if err := l.saveStatus(ctx, status); err != nil {
		return fmt.Errorf("saving the position in the data folder: %w", err)
	}
	l.savedStatus = status
	_, err := records.Update(ctx, l.store, markerPath, func(found *marker) error {
		found.Position, found.RescannedAt = status.Position, status.RescannedAt
		return l.checkMarker(*found)
	})
	return err
}

// Adopt makes store the primary's mirror, whatever it holds. The next rescan makes it a copy.
func Adopt(ctx context.Context, primary disk.Stats, store drivers.DriverModel) error {
	if primary.Files == 0 {
		return errEmptyPrimary
	}
	_, err := records.Update(ctx, store, markerPath, func(found *marker) error {
		*found = marker{Primary: primary.ID}
		return nil
	})
	return err
}

// Promote ends a store's time as a mirror, so that its old primary cannot undo what a hub writes
// to it from now on. It reports whether the store was one.
func Promote(ctx context.Context, store drivers.DriverModel) (bool, error) {
	err := store.Delete(ctx, markerPath)
	if errors.Is(err, drivers.ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}
