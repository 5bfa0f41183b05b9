package upkeep

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
)

// Mend audits the suspected segments, and gives the records of each harmed one two sound copies again.
func (k *Keeper) Mend(ctx context.Context) (err error) {
	k.cleaningMu.Lock()
	defer k.cleaningMu.Unlock()
	for _, s := range k.TakeSuspects() {
		if k.stuck[s.Number] {
			continue
		}
		if failure := k.mend(ctx, s); failure != nil {
			err = errors.Join(err, failure)
			k.Suspect(s.Number)
		}
	}
	return errors.Join(err, k.tidy(ctx))
}

var errNoRoomToMend = errors.New("there is no room to copy a harmed segment of the journal")

func (k *Keeper) mend(ctx context.Context, s journal.Segment) error {
	verdict, err := k.Journal.Audit(s, func(int) error { return ctx.Err() })
	harm := cmp.Or(verdict.Main, verdict.Witness)
	if err != nil || harm == nil {
		return err
	}
	k.Log.Error("a file of the journal is harmed, and is being replaced", "file", harm.File, "cause", harm.Detail)
	if verdict.Main == nil && !s.Open {
		return fault.OfWrite(k.Journal.RewriteWitness(s))
	}
	dead, err := k.deadBytes(ctx)
	if err != nil {
		return err
	}
	if len(k.affordable([]journal.Segment{s}, dead)) == 0 {
		return errNoRoomToMend
	}
	return k.retire(ctx, []journal.Segment{s})
}

// logDamage names the files of damaged contents.
func (k *Keeper) logDamage(ctx context.Context, message string, damage map[content.ID]error) error {
	if len(damage) == 0 {
		return nil
	}
	return k.View(ctx, func(x *index.Index) error {
		return x.Entries(func(path drivers.Path, e index.Entry) error {
			if cause := damage[e.ID]; cause != nil && !e.Inline {
				k.Log.Error(message, "path", path.String(), "error", cause)
			}
			return ctx.Err()
		})
	})
}

// DamagedContents returns up to limit of those that are on record as damaged.
func DamagedContents(ctx context.Context, s *store.Store, limit int) (map[content.ID]bool, error) {
	damaged := map[content.ID]bool{}
	if s.State().DamagedContents == 0 {
		return damaged, ctx.Err()
	}
	return damaged, s.View(ctx, func(x *index.Index) error {
		return x.Contents("", func(c index.Content) error {
			if c.Damaged && len(damaged) < limit {
				damaged[c.ID] = true
			}
			return ctx.Err()
		})
	})
}

// HealFromLost takes damaged small contents from the segments that have been set aside, as one is
// that comes back after it was missed.
func (k *Keeper) HealFromLost(ctx context.Context) error {
	damaged, err := DamagedContents(ctx, k.Store, math.MaxInt)
	if len(damaged) == 0 || err != nil {
		return err
	}
	lost := k.Sub(folder.LostDir)
	names, err := lost.List()
	for _, name := range names {
		if err != nil || !journal.LooksLikeSegment(name) {
			continue
		}
		err = k.Journal.ScanStray(lost, name, func(head, body []byte) error {
			return index.EachOp(head, func(op *index.Op) error {
				c := op.Content
				if op.Kind != index.OpStore || !damaged[c.ID] || !c.IsSmall() || k.Files.VerifySmall(c.ID, body, c.Size) != nil {
					return ctx.Err()
				}
				delete(damaged, c.ID)
				return k.Commit(ctx, func(b *index.Batch) error {
					if current, _, err := b.FindContent(c.ID); !current.Damaged {
						return err
					}
					return b.Store(index.Content{Copy: c.Copy}, body)
				})
			})
		})
	}
	return err
}
