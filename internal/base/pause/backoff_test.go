package pause

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestBackoffDoublesUpToItsLimitAndStartsAfresh(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		script := []Next{Again, Again, Again, Again, Afresh, Again, Stop}
		var seconds []int
		start := time.Now()
		stopped := Backoff{time.Second, 5 * time.Second}.Retry(t.Context(), func(time.Duration) Next {
			seconds = append(seconds, int(time.Since(start).Seconds()))
			return script[len(seconds)-1]
		})
		if want := []int{0, 1, 3, 7, 12, 13, 15}; !stopped || !slices.Equal(seconds, want) {
			t.Errorf("tried at %v, want %v; stopped: %t", seconds, want, stopped)
		}
	})
}

func TestBackoffEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	stopped := Backoff{time.Hour, time.Hour}.Retry(ctx, func(time.Duration) Next {
		cancel()
		return Again
	})
	if stopped {
		t.Error("it reports that the try said Stop")
	}
}
