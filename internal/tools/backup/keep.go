package backup

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// clockSlack is how far another machine's clock may be ahead.
const clockSlack = time.Hour

// Keep holds the rules of which snapshots of each source stay: the newest so many, and the newest
// of each of the last so many hours, days and so on that have one.
type Keep struct{ Last, Hourly, Daily, Weekly, Monthly, Yearly int }

// Expired returns the snapshots that no rule keeps. all is oldest first, and periods are in now's zone.
// A snapshot never pushes out one that has more: whole files, or data in a path where it has none.
func (k Keep) Expired(all []Snapshot, now time.Time, observer Observer) (expired []Snapshot) {
	type group struct {
		source          string
		unread, changed bool
	}
	groups := map[group][]Snapshot{}
	for _, s := range all {
		switch {
		case s.Damage != nil:
		case s.isAmbiguous():
			observer.Note(s.ID, "kept: its path was stored without the bytes that are not UTF-8, so it may be another folder's only backup; name it to forget it")
		case s.Time.After(now.Add(clockSlack)):
			observer.Note(s.ID, "kept, and not counted: its time is in the future; check the clocks, or name it to forget it")
		default:
			g := group{s.source(), s.Unread > 0, s.Unread == 0 && s.Changed > 0}
			groups[g] = append(groups[g], s)
		}
	}
	for _, snapshots := range groups {
		expired = append(expired, k.expiredOfSource(snapshots, now.Location())...)
	}
	slices.SortFunc(expired, func(a, b Snapshot) int { return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.ID, b.ID)) })
	return expired
}

// isAmbiguous reports a snapshot whose source may be one of several.
func (s Snapshot) isAmbiguous() bool {
	return s.format1 && strings.ContainsRune(s.Host+s.Path, utf8.RuneError)
}

// expiredOfSource judges each snapshot among those that have data wherever it has.
func (k Keep) expiredOfSource(all []Snapshot, zone *time.Location) (expired []Snapshot) {
	keptAmong := map[string]map[string]bool{}
	for _, s := range all {
		empty := strings.Join(s.Empty, "\x00")
		if keptAmong[empty] == nil {
			keptAmong[empty] = k.kept(slices.DeleteFunc(slices.Clone(all), func(rival Snapshot) bool {
				return slices.ContainsFunc(rival.Empty, func(path string) bool { return !slices.Contains(s.Empty, path) })
			}), zone)
		}
		if !keptAmong[empty][s.ID] {
			expired = append(expired, s)
		}
	}
	return expired
}

// kept returns the IDs that a rule keeps.
func (k Keep) kept(all []Snapshot, zone *time.Location) map[string]bool {
	ids := map[string]bool{}
	left := []int{k.Last, k.Hourly, k.Daily, k.Weekly, k.Monthly, k.Yearly}
	lastPeriod := make([]string, len(left))
	for _, s := range slices.Backward(all) {
		t := s.Time.In(zone)
		year, week := t.ISOWeek()
		for i, period := range []string{s.ID, t.Format("2006-01-02 15 -07"), t.Format(time.DateOnly), fmt.Sprint(year, week), t.Format("2006-01"), t.Format("2006")} {
			if left[i] > 0 && lastPeriod[i] != period {
				ids[s.ID], left[i], lastPeriod[i] = true, left[i]-1, period
			}
		}
	}
	return ids
}
