package pause

import (
	"context"
	"time"
)

// Backoff is a wait that doubles from First up to Slowest.
type Backoff struct{ First, Slowest time.Duration }

// Next is what follows a try.
type Next int

const (
	// Stop ends the tries.
	Stop Next = iota
	// Again tries after the wait.
	Again
	// Afresh goes back to the first wait, for a try that made headway before it failed.
	Afresh
)

// Retry calls try, with the wait that Again would bring, until it says Stop. It reports whether
// that came before ctx ended.
func (b Backoff) Retry(ctx context.Context, try func(wait time.Duration) Next) bool {
	for wait := b.First; ; wait = min(2*wait, b.Slowest) {
		switch try(wait) {
		case Stop:
			return true
		case Afresh:
			wait = b.First
		}
		if !For(ctx, wait) {
			return false
		}
	}
}
