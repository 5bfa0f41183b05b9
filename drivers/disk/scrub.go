package disk

import (
	"context"
	"errors"
	"time"

	"golang.org/x/time/rate"

	"github.com/stowhub/stowhub/internal/pause"
)

const (
	// scrubPage contents are verified between two saves of the scrub's position.
	scrubPage = 256
	// minScrubCost charges a small content for its seek.
	minScrubCost = 32 << 10
	scrubRetry   = time.Minute
)

var errPageFull = errors.New("the page is full")

// scrubber verifies every content in turn, slowly, and remembers across restarts how far it is.
type scrubber struct {
	*Driver
	pace *rate.Limiter
}

func (d *Driver) newScrubber(bytesPerSecond float64) scrubber {
	return scrubber{d, rate.NewLimiter(rate.Limit(bytesPerSecond), frameSize)}
}

func (s scrubber) run(ctx context.Context, interval time.Duration) {
	for ctx.Err() == nil {
		position, _, err := lookup(s.db, scrubKey, decodeScrubPosition)
		if err == nil && position.after == "" && !pause.For(ctx, min(interval, time.Until(position.finished.Add(interval)))) {
			return
		}
		if err == nil {
			err = s.advance(ctx, position)
		}
		if err != nil && ctx.Err() == nil {
			s.log.Error("the scrub failed, and will try again", "error", err)
			pause.For(ctx, scrubRetry)
		}
	}
}

// advance verifies the next page of contents, and logs the files of those that are damaged.
func (s scrubber) advance(ctx context.Context, position scrubPosition) error {
	page := map[contentID]content{}
	gaps, err := walk(ctx, s.db, append([]byte{contentTag}, position.after...), []byte{contentTag + 1}, func(key, value []byte) (err error) {
		if len(page) == scrubPage {
			return errPageFull
		}
		page[contentID(key[1:])], err = decodeContent(value)
		position.after = max(position.after, string(key[1:])+"\x00")
		return err
	})
	isLast := err == nil
	if !isLast && !errors.Is(err, errPageFull) {
		return err
	}
	damage, err := s.verifyPage(ctx, page)
	if err != nil {
		return err
	}
	// Reading every name once a pass finds damage in their part of the index, too.
	if len(damage) > 0 || isLast {
		nameGaps, err := s.logFiles(ctx, damage)
		if err != nil {
			return err
		}
		gaps = append(gaps, nameGaps...)
	}
	if len(gaps) > 0 {
		s.log.Error("the scrub cannot read a part of the index", "error", errIndexDamaged)
	}
	if isLast {
		position = scrubPosition{finished: time.Now()}
	}
	return s.commit(ctx, func(tx *transaction) error {
		tx.set(scrubKey, position.encode())
		return nil
	})
}

func (s scrubber) verifyPage(ctx context.Context, page map[contentID]content) (map[contentID]error, error) {
	damage := map[contentID]error{}
	for id, c := range page {
		cause := s.verify(id, c, func(bytes int) error { return s.pace.WaitN(ctx, max(bytes, minScrubCost)) })
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if cause != nil && !isDamage(cause) {
			s.log.Error("the scrub cannot read a content, and goes on", "error", cause)
			continue
		}
		if cause == nil && !c.damaged {
			continue
		}
		err := s.commit(ctx, func(tx *transaction) error {
			current, known, err := lookup(tx, contentKey(id), decodeContent)
			// A copy that was freed or replaced meanwhile is no loss.
			if !known || current.location != c.location {
				return err
			}
			tx.state.uncount(current)
			if current.damaged = cause != nil; current.damaged {
				damage[id] = cause
			}
			tx.state.count(current)
			tx.set(contentKey(id), current.encode())
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return damage, nil
}

func (s scrubber) logFiles(ctx context.Context, damage map[contentID]error) ([]keySpan, error) {
	return walkTag(ctx, s.db, entryTag, func(key, value []byte) error {
		e, err := decodeEntry(value)
		if cause := damage[e.id]; cause != nil {
			s.log.Error("the scrub found a damaged file; upload it again to heal it", "path", string(key[1:]), "error", cause)
		}
		return err
	})
}
