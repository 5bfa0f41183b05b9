package recovery

import (
	"context"
	"errors"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
	"github.com/stowhub/stowhub/drivers/disk/internal/upkeep"
)

// repair leaves the survey with the store open for writing, and sets Repaired on what is mended.
func (s *survey) repair(ctx context.Context) error {
	if err := s.reopenToWrite(ctx); err != nil {
		return err
	}
	keeper := upkeep.New(s.store)
	for _, segment := range s.harmedSegments {
		s.store.Suspect(segment)
	}
	judge := func(ctx context.Context) error { return s.judgeAgain(ctx, keeper) }
	for _, step := range []func(context.Context) error{keeper.Sweep, judge, keeper.Mend, keeper.HealFromLost, s.healFromCopy, judge} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	for i, p := range s.Problems {
		s.Problems[i].Repaired = p.Kind != Lost && (p.Kind != Damaged || s.damage[p.id] == nil)
	}
	return nil
}

func (s *survey) reopenToWrite(ctx context.Context) error {
	opts, found := s.opts.Store, s.store.Findings()
	if s.store.Journal == nil || s.hasHoles || len(found.Losses) > 0 {
		for _, loss := range found.Losses {
			opts.Log.Warn("accepting a loss", "cause", loss)
		}
		lost, err := rewrite(ctx, s.store, opts)
		if err != nil {
			return err
		}
		s.reportLost(lost)
	} else if opts.Distrust = found.IndexFlaw; s.store.Close() != nil && opts.Distrust == nil {
		opts.Distrust = fault.ErrIndex
	}
	opts.Mode = store.Writable
	writable, err := Open(ctx, s.store.Claim, opts)
	if err == nil {
		s.store = writable
		writable.Space.Patient.Store(false)
	}
	return err
}

// judgeAgain verifies the contents that were damaged, and records how they are now.
func (s *survey) judgeAgain(ctx context.Context, keeper *upkeep.Keeper) error {
	for id := range s.damage {
		c, err := store.Get(ctx, s.store, func(x *index.Index) (index.Content, error) {
			c, _, err := x.FindContent(id)
			return c, err
		})
		if err == nil && c.ID != (content.ID{}) {
			s.damage[id], err = keeper.Judge(ctx, c, func(int) error { return ctx.Err() })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// healFromCopy takes each damaged file from another store, if that has the very same bytes.
func (s *survey) healFromCopy(ctx context.Context) error {
	for _, p := range s.Problems {
		if s.opts.From == nil || p.Kind != Damaged || s.damage[p.id] == nil {
			continue
		}
		path := index.ParsePath(p.Path)
		file, err := s.opts.From.Read(ctx, path, drivers.Range{})
		if err == nil {
			err = errors.Join(s.store.Heal(ctx, path, file.Body), file.Body.Close())
		}
		// A file that the copy lacks, or has in another version, stays in the report.
		if err == nil {
			s.damage[p.id] = nil
		} else if ctx.Err() != nil || errors.Is(err, drivers.ErrFull) {
			return err
		}
	}
	return nil
}
