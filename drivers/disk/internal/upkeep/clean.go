package upkeep

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
)

const (
	// A 32nd of a segment's size is the least that is worth cleaning, and makes a segment a small one.
	smallShare = 32
	// maxSmall small segments, which short runs leave, are merged.
	maxSmall = 32
	// roundSegments bounds what one round copies before it frees anything, in whole segments.
	roundSegments = 2
	// slackSegments may stay dead under load. The longer a busy segment waits, the less of it is left to copy.
	slackSegments = 4
)

// Clean returns the space of dead records until they are less than one part in share of the journal,
// or less than slack bytes.
func (k *Keeper) Clean(ctx context.Context, share, slack int64) error {
	k.cleaningMu.Lock()
	defer k.cleaningMu.Unlock()
	// What this call writes is left to the next, so that it ends under any load.
	for before := k.Journal.Next(); ; {
		if err := k.tidy(ctx); err != nil {
			return err
		}
		dead, err := k.deadBytes(ctx)
		if err != nil {
			return err
		}
		segments := slices.DeleteFunc(k.Journal.Segments(), func(s journal.Segment) bool { return s.Number >= before || k.stuck[s.Number] })
		round := k.affordable(choose(segments, dead, share, slack, int64(k.SegmentBytes/smallShare)), dead)
		if len(round) == 0 {
			return nil
		}
		if err := k.retire(ctx, round); err != nil {
			return err
		}
	}
}

// slack is how many dead bytes may wait for a rest. They take at most a quarter of the room for writes.
func (k *Keeper) slack(share int64) int64 {
	free, known := k.Free()
	if share != Busy || !known {
		return 0
	}
	return min(slackSegments*int64(k.SegmentBytes), (free-k.ReserveBytes)/4)
}

func (k *Keeper) deadBytes(ctx context.Context) (map[uint32]int64, error) {
	return store.Get(ctx, k.Store, func(x *index.Index) (map[uint32]int64, error) { return x.DeadBytes(), nil })
}

// choose returns the segments that are worth cleaning, the deadest first.
func choose(segments []journal.Segment, dead map[uint32]int64, share, slack, small int64) (chosen []journal.Segment) {
	// The segment in use fills up by itself under load.
	segments = slices.DeleteFunc(segments, func(s journal.Segment) bool { return s.Open && (share == Busy || dead[s.Number] < small) })
	deadShare := func(s journal.Segment) float64 { return float64(dead[s.Number]) / float64(max(s.Size, 1)) }
	slices.SortStableFunc(segments, func(a, b journal.Segment) int { return cmp.Compare(deadShare(b), deadShare(a)) })
	var size, waste int64
	for _, s := range segments {
		size, waste = size+int64(s.Size), waste+dead[s.Number]
	}
	for _, s := range segments {
		if waste < max(small, slack) || (waste*share < size && deadShare(s)*Busy < 1) {
			break
		}
		chosen, size, waste = append(chosen, s), size-dead[s.Number], waste-dead[s.Number]
	}
	rest := slices.DeleteFunc(segments[len(chosen):], func(s journal.Segment) bool { return s.Open || int64(s.Size) >= small })
	if len(rest) > maxSmall {
		chosen = append(chosen, rest...)
	}
	return chosen
}

// affordable returns the first of the segments whose live records there is room to copy.
func (k *Keeper) affordable(segments []journal.Segment, dead map[uint32]int64) (round []journal.Segment) {
	free, known := k.Free()
	var copied int64
	for _, s := range segments {
		// The witness may take as much again.
		live := max(int64(s.Size)-dead[s.Number], 0)
		if known && 2*(copied+live) > free {
			continue
		}
		if round, copied = append(round, s), copied+live; copied >= roundSegments*int64(k.SegmentBytes) {
			break
		}
	}
	return round
}

// retire carries forward what is needed of some segments, and only then takes them out of the
// journal. One that held a content that could not be read is set aside.
func (k *Keeper) retire(ctx context.Context, segments []journal.Segment) error {
	var cleaned, harmed []uint32
	var failure error
	lost := map[content.ID]error{}
	for _, s := range segments {
		lostBefore := len(lost)
		if failure = k.SealSegment(ctx, s.Number); failure == nil {
			failure = k.carryForward(ctx, s.Number, lost)
		}
		if failure != nil {
			k.stuck[s.Number] = errors.As(failure, new(journal.Hole))
			break
		}
		if len(lost) > lostBefore {
			harmed = append(harmed, s.Number)
		} else {
			cleaned = append(cleaned, s.Number)
		}
	}
	if len(cleaned)+len(harmed) == 0 {
		return failure
	}
	// An index that is not flushed past them costs a crash only a rebuild, so a full disk goes on.
	err := k.View(ctx, func(x *index.Index) error { return x.Flush(ctx) })
	if err == nil || errors.Is(err, drivers.ErrFull) {
		err = fault.OfWrite(k.Journal.Retire(cleaned, harmed, k.State().LastChange))
	}
	return errors.Join(failure, err, k.logDamage(ctx, "a file's bytes are lost with a part of the journal; upload it again to heal it", lost))
}

// tidy deals with the files and the figures of the segments that have left the journal.
func (k *Keeper) tidy(ctx context.Context) error {
	setAside, err := k.Journal.Tidy()
	for _, path := range setAside {
		k.Log.Warn("set aside a file that is no longer part of the journal", "path", path)
	}
	if err == nil && len(setAside) > 0 {
		err = k.HealFromLost(ctx)
	}
	if err != nil {
		return err
	}
	dead, err := k.deadBytes(ctx)
	for number := range dead {
		if _, listed := k.Journal.Find(number); !listed && err == nil {
			err = k.Commit(ctx, func(b *index.Batch) error { return b.Forget(number) })
		}
	}
	return err
}
