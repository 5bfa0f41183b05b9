package upkeep

import (
	"context"
	"time"

	"golang.org/x/time/rate"

	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
	"github.com/stowhub/stowhub/internal/base/pause"
)

const (
	// ScrubPage contents are verified between two saves of the scrub's position.
	ScrubPage = 256
	// minScrubCost charges a small content for its seek.
	minScrubCost = 32 << 10
	scrubRetry   = time.Minute
)

// Scrubber audits every segment and verifies every content in turn, slowly, and remembers across
// restarts how far it is.
type Scrubber struct {
	*Keeper
	pace *rate.Limiter
}

// NewScrubber returns one that reads at a pace.
func (k *Keeper) NewScrubber(bytesPerSecond float64) Scrubber {
	return Scrubber{k, rate.NewLimiter(rate.Limit(bytesPerSecond), content.FrameSize)}
}

func (s Scrubber) run(ctx context.Context, interval time.Duration) {
	for ctx.Err() == nil {
		position, err := store.Get(ctx, s.Store, (*index.Index).ScrubPosition)
		resting := position.After == "" && position.Segment == 0
		if err == nil && resting && !pause.For(ctx, min(interval, time.Until(position.Finished.Add(interval)))) {
			return
		}
		if err == nil {
			err = s.Advance(ctx, position)
		}
		if err != nil {
			s.report(ctx, "the scrub failed, and will try again", err)
			pause.For(ctx, scrubRetry)
		}
	}
}

// Advance takes the next step of a pass, and saves the position after it.
func (s Scrubber) Advance(ctx context.Context, position index.ScrubPosition) (err error) {
	audited := false
	if position.After == "" {
		audited, err = s.auditNextSegment(ctx, &position)
	}
	if err == nil && !audited {
		err = s.verifyNextPage(ctx, &position)
	}
	if err != nil {
		return err
	}
	return s.Commit(ctx, func(b *index.Batch) error { return b.SetNote(index.ScrubNote, position.Encode()) })
}

func (s Scrubber) auditNextSegment(ctx context.Context, position *index.ScrubPosition) (audited bool, err error) {
	for _, segment := range s.Journal.Segments() {
		if segment.Number <= position.Segment {
			continue
		}
		// Records are paid for by the frame, which saves a timer for each.
		owed := 0
		verdict, err := s.Journal.Audit(segment, func(bytes int) (err error) {
			for owed += bytes; owed >= content.FrameSize && err == nil; owed -= content.FrameSize {
				err = s.pace.WaitN(ctx, content.FrameSize)
			}
			return err
		})
		if verdict.Main != nil || verdict.Witness != nil {
			s.Suspect(segment.Number)
		}
		// The one in use ends this part of the pass, since writers could outrun it for ever.
		position.Segment = segment.Number
		return !segment.Open, err
	}
	return false, nil
}

func (s Scrubber) verifyNextPage(ctx context.Context, position *index.ScrubPosition) error {
	page, err := store.Get(ctx, s.Store, func(x *index.Index) (page []index.Content, err error) {
		err = x.Contents(position.After, func(c index.Content) error {
			if page = append(page, c); len(page) == ScrubPage {
				return index.Stop
			}
			return nil
		})
		return page, err
	})
	if err != nil {
		return err
	}
	damage := map[content.ID]error{}
	for _, c := range page {
		cause, err := s.Judge(ctx, c, func(bytes int) error { return s.pace.WaitN(ctx, max(bytes, minScrubCost)) })
		if err != nil {
			return err
		}
		if position.After = string(c.ID[:]) + "\x00"; cause != nil {
			damage[c.ID] = cause
		}
	}
	if err := s.logDamage(ctx, "the scrub found a damaged file; upload it again to heal it", damage); err != nil || len(page) == ScrubPage {
		return err
	}
	*position = index.ScrubPosition{Finished: time.Now()}
	// Reading all of the index once a pass finds damage there before a request has to wait for it.
	return s.View(ctx, func(x *index.Index) error { return x.ReadAll(ctx) })
}

// JudgeSuspects puts on record the damage that reads have met, so that neither the operator nor a
// mirror has to wait for the scrub.
func (k *Keeper) JudgeSuspects(ctx context.Context) error {
	for _, id := range k.TakeSuspectContents() {
		var known bool
		c, err := store.Get(ctx, k.Store, func(x *index.Index) (c index.Content, err error) {
			c, known, err = x.FindContent(id)
			return c, err
		})
		if err == nil && known && !c.Damaged {
			_, err = k.Judge(ctx, c, func(int) error { return ctx.Err() })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Judge verifies a content, records the verdict, and returns what is wrong with it.
func (k *Keeper) Judge(ctx context.Context, c index.Content, step content.Step) (cause, err error) {
	cause = k.Verify(ctx, c, step)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case cause != nil && !fault.IsDamage(cause):
		k.Log.Error("a content cannot be read now, and is passed over", "error", cause)
		return nil, nil
	case cause == nil && !c.Damaged:
		return nil, nil
	}
	k.Suspect(c.Body().Segment)
	err = k.Commit(ctx, func(b *index.Batch) error {
		current, known, err := b.FindContent(c.ID)
		// A copy that was freed or replaced meanwhile is no loss.
		if err == nil && (!known || !current.IsSameCopy(c)) {
			cause = nil
		} else if err == nil && current.Damaged != (cause != nil) {
			err = b.SetDamaged(c.ID, cause != nil)
		}
		return err
	})
	return cause, err
}
