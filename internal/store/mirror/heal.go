package mirror

import (
	"context"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/pause"
)

// healRest is how long contents that could not be healed are left, unless more are found.
const healRest = time.Hour

// healAtTimes restores what has been found damaged: the primary's from the mirror and, if that
// is a data folder too, the mirror's from the primary.
func (l *link) healAtTimes(ctx context.Context) error {
	healers := []*healer{{damaged: l.primary, sound: l.store, side: "primary"}}
	if folder, ok := drivers.As[mendable](l.store); ok {
		healers = append(healers, &healer{damaged: folder, sound: l.primary, side: "mirror"})
	}
	for pause.For(ctx, l.opts.saveInterval) {
		for _, h := range healers {
			if count := h.damaged.DamagedContents(); count > 0 && (count != h.left || time.Since(h.triedAt) > healRest) {
				l.heal(ctx, h)
			}
		}
	}
	return ctx.Err()
}

type healer struct {
	damaged mendable
	sound   drivers.DriverModel
	side    string
	left    int64
	triedAt time.Time
}

func (l *link) heal(ctx context.Context, h *healer) {
	paths, err := h.damaged.DamagedFiles(ctx)
	if err != nil {
		l.log.Error("could not look for damaged files", "side", h.side, "error", err)
	}
	for _, path := range paths {
		if h.damaged.DamagedContents() == 0 {
			break
		}
		file, err := h.sound.Read(ctx, path, drivers.Range{})
		if err == nil {
			err = h.damaged.Heal(ctx, path, file.Body)
			_ = file.Body.Close()
		}
		if err != nil {
			l.log.Error("a damaged file could not be restored", "side", h.side, "path", path.String(), "error", err)
		} else {
			l.log.Warn("restored a damaged file", "side", h.side, "path", path.String())
		}
	}
	h.left, h.triedAt = h.damaged.DamagedContents(), time.Now()
}
