// Package mirror keeps a live copy of a data folder on another store. docs/operate/mirrors.md says how it
// behaves, and what a failover can lose.
package mirror

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/pause"
	"github.com/stowhub/stowhub/internal/store/transfer"
)

const (
	defaultSaveInterval = 2 * time.Second
	// These count save intervals: between two signs of life, and between two probes of who can read.
	heartbeatTicks, probeTicks = 15, 300
)

var retryWaits = pause.Backoff{First: 250 * time.Millisecond, Slowest: 30 * time.Second}

// Options configure a Mirror.
type Options struct {
	Name string
	// Connect opens the mirror's store. It is called again after each failure. With mustExist it may
	// fail with drivers.ErrNoStore.
	Connect        func(ctx context.Context, mustExist bool) (drivers.DriverModel, transfer.Exposure, error)
	RescanInterval time.Duration
	Logger         *slog.Logger

	// saveInterval is how often the position is saved, and damage looked for.
	saveInterval time.Duration
}

// Status is how a mirror stands.
type Status struct {
	Name string `json:"name"`
	// State is "following", "rescanning" or "down", in which case Error says why.
	State string `json:"state"`
	Error string `json:"error,omitempty"`
	// Position is the number of the last change up to which all have been sent.
	Position uint64 `json:"position"`
	Pending  uint64 `json:"pending"`
	// LagSeconds is how long the oldest pending change has been known to wait.
	LagSeconds  float64   `json:"lagSeconds"`
	BehindSince time.Time `json:"behindSince,omitzero"`
	// RescannedAt is zero until the mirror has all that was there before its position.
	RescannedAt time.Time `json:"rescannedAt,omitzero"`
	// Skipped counts the files that could not be sent since the last rescan began.
	Skipped     int64  `json:"skipped"`
	LastSkipped string `json:"lastSkipped,omitempty"`
	// Kept counts the files that the last rescan left alone because the primary lacks them or has an
	// older version.
	Kept     int64  `json:"kept"`
	LastKept string `json:"lastKept,omitempty"`
	// Public says that anyone can read the mirror, which therefore has no private files.
	Public bool `json:"public"`
	// CurrentOnly is set for a store that holds no old versions.
	CurrentOnly bool `json:"currentFilesOnly,omitempty"`
	// SavedAt is set only in what SavedStatus returns.
	SavedAt time.Time `json:"savedAt,omitzero"`
}

// The values of Status.State.
const (
	following  = "following"
	rescanning = "rescanning"
	down       = "down"
)

// InSync reports whether the mirror differs in nothing but what is pending.
func (s Status) InSync() bool {
	return s.State != down && !s.RescannedAt.IsZero() && s.Skipped == 0 && s.Kept == 0
}

// asOf fills in what follows from the primary's last change.
func (s Status) asOf(last uint64) Status {
	if s.Pending = last - min(s.Position, last); s.Pending > 0 && !s.BehindSince.IsZero() {
		s.LagSeconds = time.Since(s.BehindSince).Seconds()
	}
	return s
}

// Mirror follows one primary to one store.
type Mirror struct {
	primary   Primary
	opts      Options
	log       *slog.Logger
	hasPaired bool

	mu     sync.Mutex
	status Status
}

// New returns a mirror, which does nothing until Run.
func New(ctx context.Context, primary Primary, opts Options) (*Mirror, error) {
	if opts.saveInterval == 0 {
		opts.saveInterval = defaultSaveInterval
	}
	m := &Mirror{primary: primary, opts: opts, log: opts.Logger.With("mirror", opts.Name)}
	var err error
	m.status, err = savedStatus(ctx, primary, opts.Name)
	m.status.State, m.status.Error, m.status.SavedAt = down, "not connected yet", time.Time{}
	return m, err
}

func statusNote(name string) string { return "mirror/" + name }

func savedStatus(ctx context.Context, primary Primary, name string) (Status, error) {
	status := Status{Name: name, State: down, Error: "no hub has run with this mirror"}
	text, err := primary.Note(ctx, statusNote(name))
	if text != nil {
		status = Status{}
		err = json.Unmarshal(text, &status)
	}
	return status, err
}

// SavedStatus is what a hub last saved in its data folder, which it does every few seconds.
func SavedStatus(ctx context.Context, primary Primary, name string) (Status, error) {
	status, err := savedStatus(ctx, primary, name)
	if status.State != down && time.Since(status.SavedAt) > 2*heartbeatTicks*defaultSaveInterval {
		status.State, status.Error = down, "the hub is not running"
	}
	last, _ := primary.LastChange()
	return status.asOf(last), err
}

// Status is how the mirror stands now.
func (m *Mirror) Status() Status {
	last, _ := m.primary.LastChange()
	return m.update(func(s *Status) {
		if s.Position < last && s.BehindSince.IsZero() {
			s.BehindSince = time.Now()
		}
	}).asOf(last)
}

func (m *Mirror) update(edit func(*Status)) Status {
	m.mu.Lock()
	defer m.mu.Unlock()
	edit(&m.status)
	return m.status
}

func (m *Mirror) saveStatus(ctx context.Context, status Status) error {
	status.Pending, status.LagSeconds, status.SavedAt = 0, 0, time.Now().UTC()
	text, err := json.Marshal(status)
	if err != nil {
		return err
	}
	return m.primary.SetNote(context.WithoutCancel(ctx), statusNote(m.opts.Name), text)
}

// Run mirrors until ctx ends, and connects again after any failure, for ever.
func (m *Mirror) Run(ctx context.Context) {
	retryWaits.Retry(ctx, func(time.Duration) pause.Next {
		before := m.Status()
		err := m.runLink(ctx)
		if ctx.Err() != nil {
			err = errors.New("the hub is stopped")
		} else if before.Error != err.Error() {
			m.log.Error("the mirror is down, and will be tried again", "error", err)
		}
		m.update(func(s *Status) { s.State, s.Error = down, err.Error() })
		status := m.Status()
		if err := m.saveStatus(ctx, status); err != nil {
			m.log.Warn("could not save the mirror's status", "error", err)
		}
		if status.Position > before.Position {
			return pause.Afresh
		}
		return pause.Again
	})
}

// runLink ends only with an error.
func (m *Mirror) runLink(ctx context.Context) error {
	store, exposure, err := m.opts.Connect(ctx, !m.Status().RescannedAt.IsZero())
	if errors.Is(err, drivers.ErrNoStore) {
		return errVanished
	}
	if err != nil {
		return err
	}
	defer store.Close()
	l := newLink(m, store, exposure)
	if err := l.pair(ctx); err != nil {
		return err
	}
	m.log.Info("the mirror is connected")
	group, linked := errgroup.WithContext(ctx)
	for _, job := range []func(context.Context) error{l.follow, l.rescanAtTimes, l.keepPosition, l.healAtTimes, l.watchExposure} {
		group.Go(func() error { return job(linked) })
	}
	err = group.Wait()
	if ctx.Err() != nil {
		// A failure here only means that the next start compares a few files again.
		_ = l.savePosition(context.WithoutCancel(ctx), false)
	}
	return err
}
