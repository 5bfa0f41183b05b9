package usage

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"
)

type memoryLedger struct {
	saved week
	err   error
}

func (l *memoryLedger) read(context.Context, string) (week, error) { return slices.Clone(l.saved), nil }

func (l *memoryLedger) update(_ context.Context, _ string, edit func(week) week) error {
	if l.err == nil {
		l.saved = edit(l.saved)
	}
	return l.err
}

func TestAWeekKeepsItsLastHoursThroughAnOutage(t *testing.T) {
	ledger, now := &memoryLedger{}, time.Unix(1800, 0)
	counter := newTraffic(ledger)
	counter.now = func() time.Time { return now }
	for hour := range 200 {
		for range 2 {
			now = now.Add(30 * time.Minute)
			counter.add("b", Hour{Start: counter.thisHour(), Requests: 1})
		}
		if ledger.err = nil; hour%10 > 6 {
			ledger.err = errors.New("down")
		}
		if err := counter.save(t.Context()); !errors.Is(err, ledger.err) {
			t.Fatal(err)
		}
	}
	got, err := counter.week(t.Context(), "b")
	if err != nil || len(got) != keptHours || len(ledger.saved) > keptHours || got[0].Start.Unix() != 33*3600 {
		t.Fatalf("%d hours from %v, of which %d are saved: %v", len(got), got[0].Start, len(ledger.saved), err)
	}
	for _, hour := range got[:keptHours-1] {
		if hour.Requests != 2 {
			t.Errorf("%+v", hour)
		}
	}
}
