package upkeep

import (
	"context"

	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
)

// One commit carries so much, and holds up the writers' for as long.
const carrySteps, carryBytes = 256, 1 << 20

// step is an operation in a segment that is being cleaned.
type step struct {
	index.Op
	at journal.Place
	// endsOlder is set if it ended a put in another segment, which a rebuild would bring back without it.
	endsOlder bool
	// A small content has its stored bytes, or the reason why it has none.
	stored []byte
	damage error
}

// carryForward appends again what is needed of a sealed segment. It adds to lost the contents that
// it cannot read, and leaves them on record as missing.
func (k *Keeper) carryForward(ctx context.Context, number uint32, lost map[content.ID]error) error {
	segment, _ := k.Journal.Find(number)
	var steps []step
	var bytes int
	flush := func() error {
		defer func() { steps, bytes = steps[:0], 0 }()
		return k.carry(ctx, steps, lost)
	}
	holes, err := k.Journal.Scan(segment, 0, func(r journal.Record) error {
		err := index.EachOp(r.Head, func(op *index.Op) error {
			_, victimExists := k.Journal.Find(op.Replaces.Segment)
			steps = append(steps, step{Op: *op, at: r.Place, endsOlder: victimExists && op.Replaces.Segment != number})
			return nil
		})
		if bytes += len(r.Head) + int(r.Size); err != nil || (len(steps) < carrySteps && bytes < carryBytes) {
			return err
		}
		return flush()
	})
	if err != nil {
		return err
	}
	if len(holes) > 0 {
		return fault.NeedsRepair(holes[0])
	}
	return flush()
}

func (k *Keeper) carry(ctx context.Context, steps []step, lost map[content.ID]error) error {
	var needed []step
	// What is dead stays dead, so the writers need not wait for it to be looked up.
	err := k.View(ctx, func(x *index.Index) error {
		needed = needed[:0]
		for _, s := range steps {
			live, err := s.refresh(x.Reader)
			if live && s.Kind == index.OpStore && s.Content.Body().Segment != 0 {
				if s.stored, s.damage = k.Stored(x, s.Content); !fault.IsDamage(s.damage) {
					err = s.damage
				}
			}
			if err != nil {
				return err
			}
			if live || s.endsOlder {
				needed = append(needed, s)
			}
		}
		return nil
	})
	if err != nil || len(needed) == 0 {
		return err
	}
	for _, s := range needed {
		if s.damage != nil {
			lost[s.Content.ID] = s.damage
		}
	}
	return k.Commit(ctx, func(b *index.Batch) error {
		for i, s := range needed {
			if i > 0 && s.at != needed[i-1].at {
				if err := b.Cut(); err != nil {
					return err
				}
			}
			if err := s.restate(b); err != nil {
				return err
			}
		}
		return nil
	})
}

// refresh reports whether the step is still the one that counts, and takes its content's flags from the index.
func (s *step) refresh(r index.Reader) (live bool, err error) {
	var at journal.Place
	switch s.Kind {
	case index.OpStore:
		var c index.Content
		if c, _, err = r.FindContent(s.Content.ID); c.Place == s.at {
			s.Content, at = c, c.Place
		}
	case index.OpPut:
		// One record may put a name twice.
		s.Entry, _, err = r.FindEntry(s.Path)
		at = s.Entry.Place
	case index.OpNote:
		at, err = r.NotePlace(s.Note)
	}
	return at == s.at, err
}

func (s step) restate(b *index.Batch) error {
	if s.endsOlder {
		if err := b.KeepDead(s.Path, s.Replaces); err != nil {
			return err
		}
	}
	switch live, err := s.refresh(b.Reader); {
	case !live || err != nil:
		return err
	case s.Kind == index.OpPut:
		return b.Restate(s.Path, s.Entry)
	case s.Kind == index.OpNote:
		return b.SetNote(s.Note, []byte(s.Value))
	case s.damage != nil:
		return b.Store(index.MissingContent(s.Content.ID, s.Content.Size), nil)
	}
	return b.Store(s.Content, s.stored)
}
