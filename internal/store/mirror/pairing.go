package mirror

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/pause"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/transfer"
)

// markerPath says whose mirror a store is. It is kept there, so that a store that is replaced or
// restored brings its own position.
var markerPath = drivers.Path{Bucket: drivers.StateBucket, Name: "mirror-of"}

type marker struct {
	// Primary is the ID of a data folder.
	Primary     string    `json:"primary"`
	Position    uint64    `json:"position"`
	RescannedAt time.Time `json:"rescannedAt,omitzero"`
	// Name is that under which the primary has saved the position too.
	Name string `json:"name"`
	// Exposure is what decided which files were sent.
	Exposure transfer.Exposure `json:"exposure"`
	// Epoch is that of Position, and Kept is that of the Status.
	Epoch string `json:"epoch,omitempty"`
	Kept  int64  `json:"kept,omitempty"`
	// These count the losses of the primary, and of a mirror on disk, that a rescan has made good.
	Losses    int `json:"losses,omitempty"`
	OwnLosses int `json:"ownLosses,omitempty"`
}

const adoptAdvice = ". Nothing in it is changed. To keep what it has, start a hub on it or 'stowhub migrate' from it; to make it a copy of this hub, run 'stowhub mirror adopt NAME'"

var (
	errNotAMirror   = errors.New("the store has files and is nobody's mirror, or a hub has been started on it" + adoptAdvice)
	errOtherPrimary = errors.New("the store is the mirror of another data folder" + adoptAdvice)
	errAhead        = errors.New("the store is ahead of this data folder, which may have been restored from a backup" + adoptAdvice)
	errVanished     = errors.New("the store is empty, though it was this hub's mirror; is its disk mounted? To fill it anew, run 'stowhub mirror adopt NAME'")
	errUnpaired     = errors.New("the store is no longer this hub's mirror")
)

// pair makes sure that the store is this primary's to change, and takes up its position.
func (l *link) pair(ctx context.Context) error {
	before := l.Status()
	losses, lostAt := l.primary.Losses()
	found, err := records.Update(ctx, l.store, markerPath, func(found *marker) error {
		// The status is saved before the marker, so only a restore can put the marker ahead of it.
		saved, err := savedStatus(ctx, l.primary, found.Name)
		switch {
		case err != nil:
			return err
		case found.Primary == "":
			used, err := hasFiles(ctx, l.store)
			if used {
				return errNotAMirror
			}
			if err == nil && !before.RescannedAt.IsZero() {
				return errVanished
			}
			*found = marker{Primary: l.primary.ID(), Name: l.opts.Name, Exposure: l.exposure, Losses: losses}
			return err
		case found.Primary != l.primary.ID():
			return errOtherPrimary
		case found.Losses < losses:
			// It may well be ahead, and is about to give that back.
		case found.Losses > losses, found.Position > saved.Position, l.hasDiverged(*found):
			return errAhead
		}
		return records.ErrUnchanged
	})
	if err != nil {
		return err
	}
	switch {
	case found.Losses < losses:
		lost, err := l.describeLoss(ctx, found.Position, lostAt)
		if err != nil {
			return err
		}
		l.log.Warn("the data folder has lost changes, and takes back what the mirror has of them")
		if err := l.restoreGuards(ctx, lost); err != nil {
			return err
		}
		l.loss.Store(lost)
		found.Position, found.RescannedAt = lostAt, time.Time{}
	case found.RescannedAt.IsZero() && found.Kept == 0:
		// A rescan covers all that came before it, so the log is needed only from here on.
		found.Position, _ = l.primary.LastChange()
	case found.Exposure != l.exposure, found.OwnLosses != l.ownLosses():
		found.RescannedAt = time.Time{}
	}
	status := l.update(func(s *Status) {
		s.State, s.Error, s.RescannedAt, s.CurrentOnly = following, "", found.RescannedAt, !transfer.KeepsVersions(l.store)
		if s.Position, s.Public, s.Kept = found.Position, l.exposure.Addresses, found.Kept; s.Kept == 0 {
			s.LastKept = ""
		}
	})
	// Which files an earlier run skipped is not saved, and their cause may have been dealt with since.
	l.needsRescan.Store(status.RescannedAt.IsZero() || (status.Skipped > 0 && !l.hasPaired))
	l.hasPaired = true
	return nil
}

// hasDiverged reports whether the mirror followed another copy of this data folder.
func (l *link) hasDiverged(found marker) bool {
	ours := l.primary.Epoch(found.Position)
	return found.Epoch != "" && ours != "" && found.Epoch != ours
}

func (l *link) ownLosses() (count int) {
	if folder, ok := drivers.As[mendable](l.store); ok {
		count, _ = folder.Losses()
	}
	return count
}

func hasFiles(ctx context.Context, store drivers.DriverModel) (bool, error) {
	for file, err := range (transfer.Store{DriverModel: store}).All(ctx) {
		if err != nil || transfer.Travels(file.Path) {
			return err == nil, err
		}
	}
	return false, nil
}

// checkPaired fails if the store has become another's. It looks at most twice in a save interval.
func (l *link) checkPaired(ctx context.Context) error {
	l.pairingMu.Lock()
	defer l.pairingMu.Unlock()
	if time.Since(l.pairedAt) < l.opts.saveInterval/2 {
		return nil
	}
	found, _, err := records.Read[marker](ctx, l.store, markerPath)
	if err == nil && found.Primary != l.primary.ID() {
		err = errUnpaired
	}
	if err == nil {
		l.pairedAt = time.Now()
	}
	return err
}

func (l *link) keepPosition(ctx context.Context) error {
	for tick := 1; pause.For(ctx, l.opts.saveInterval); tick++ {
		if err := l.savePosition(ctx, tick%heartbeatTicks == 0); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (l *link) savePosition(ctx context.Context, heartbeat bool) error {
	// Asked first, this cannot miss a loss that the status is from before.
	restoring := l.loss.Load() != nil
	status := l.Status()
	status.LagSeconds = 0
	unchanged := status == l.savedStatus
	if unchanged && !heartbeat {
		return nil
	}
	if err := l.saveStatus(ctx, status); err != nil {
		return fmt.Errorf("saving the position in the data folder: %w", err)
	}
	// Until a loss is made good, the marker says where the mirror stood before it.
	if unchanged || restoring {
		return l.checkPaired(ctx)
	}
	_, err := records.Update(ctx, l.store, markerPath, func(found *marker) error {
		if found.Primary != l.primary.ID() {
			return errUnpaired
		}
		*found = marker{
			Primary: found.Primary, Position: status.Position, RescannedAt: status.RescannedAt, Name: l.opts.Name, Exposure: l.exposure,
			Epoch: l.primary.Epoch(status.Position), Kept: status.Kept, OwnLosses: l.ownLosses(),
		}
		found.Losses, _ = l.primary.Losses()
		return nil
	})
	if err == nil {
		l.savedStatus = status
	}
	return err
}

// watchExposure ends the link if the store has been opened to everyone, or closed. The next one rescans.
func (l *link) watchExposure(ctx context.Context) error {
	_, isFolder := drivers.As[mendable](l.store)
	for !isFolder && pause.For(ctx, probeTicks*l.opts.saveInterval) {
		store, exposure, err := l.opts.Connect(ctx, true)
		if err != nil {
			return err
		}
		if _ = store.Close(); exposure != l.exposure {
			return errors.New("who can read the store has changed")
		}
	}
	return nil
}
