package backup

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/client"
)

// ErrNoSnapshot reports a snapshot, or a path in one, that does not exist.
var ErrNoSnapshot = errors.New("it is not in the backups")

// Snapshot is one finished backup.
type Snapshot struct {
	ID string `json:"id"`
	// Time is when the backup began.
	Time  time.Time `json:"time"`
	Host  string    `json:"host"`
	Path  string    `json:"path"`
	Files int64     `json:"files"`
	Bytes int64     `json:"bytes"`
	// Unread counts the files and folders that could not be read, and are not in it.
	Unread   int64    `json:"unread"`
	Manifest [][]byte `json:"manifest,omitempty"`

	// Damage is why the snapshot cannot be read. Only its ID is set then.
	Damage error `json:"-"`
}

func (s Snapshot) source() [2]string { return [2]string{s.Host, s.Path} }

func (r *Repository) snapshotIDs(ctx context.Context) ([]string, error) {
	ids := map[string]bool{}
	err := r.list(ctx, snapshotsDir, false, func(file client.FileInfo) { ids[file.Name] = true })
	return slices.Sorted(maps.Keys(ids)), err
}

// Snapshots returns them all, oldest first.
func (r *Repository) Snapshots(ctx context.Context) ([]Snapshot, error) {
	ids, err := r.snapshotIDs(ctx)
	if err != nil {
		return nil, err
	}
	all := make([]Snapshot, len(ids))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallel)
	for i, id := range ids {
		if all[i] = r.snapshots[id]; all[i].ID == "" || all[i].Damage != nil {
			group.Go(func() (err error) {
				all[i], err = r.readSnapshot(ctx, id)
				return err
			})
		}
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	r.snapshots = map[string]Snapshot{}
	for _, s := range all {
		r.snapshots[s.ID] = s
	}
	slices.SortStableFunc(all, func(a, b Snapshot) int { return a.Time.Compare(b.Time) })
	return all, nil
}

func (r *Repository) readSnapshot(ctx context.Context, id string) (s Snapshot, err error) {
	text, err := r.getSealed(ctx, snapshotsDir+id)
	if err == nil && (json.Unmarshal(text, &s) != nil || slices.ContainsFunc(s.Manifest, func(id []byte) bool { return len(id) != len(blockID{}) })) {
		err = fileError{snapshotsDir + id, errAltered}
	}
	if IsDamage(err) {
		return Snapshot{ID: id, Damage: err}, nil
	}
	return s, err
}

// Named returns the snapshots that are named, or all if none is.
func (r *Repository) Named(ctx context.Context, names []string) ([]Snapshot, error) {
	all, err := r.Snapshots(ctx)
	if err != nil || len(names) == 0 {
		return all, err
	}
	named := make([]Snapshot, len(names))
	for i, name := range names {
		if named[i], err = Find(all, name); err != nil {
			return nil, err
		}
	}
	return named, nil
}

// Find picks a snapshot by its ID, or the newest for "latest".
func Find(all []Snapshot, name string) (Snapshot, error) {
	if at := slices.IndexFunc(all, func(s Snapshot) bool { return s.ID == name }); at >= 0 {
		return all[at], nil
	}
	if name != "latest" || len(all) == 0 {
		return Snapshot{}, fmt.Errorf("snapshot %q: %w; 'stowhub snapshots' lists them", name, ErrNoSnapshot)
	}
	// A damaged one has no time, and so is first.
	if err := all[0].Damage; err != nil {
		return Snapshot{}, fmt.Errorf("the latest snapshot is not known, so name one: %w", err)
	}
	return all[len(all)-1], nil
}

// Keep holds the rules of which snapshots of each source stay: the newest so many, and the newest
// of each of the last so many hours, days and so on that have one.
type Keep struct{ Last, Hourly, Daily, Weekly, Monthly, Yearly int }

// Expired returns the snapshots that no rule keeps. all is oldest first.
func (k Keep) Expired(all []Snapshot, zone *time.Location) (expired []Snapshot) {
	type rule struct {
		source [2]string
		index  int
		// Snapshots that lack files are counted apart, so that they push no whole one out.
		partial bool
	}
	kept, lastPeriod := map[rule]int{}, map[rule]string{}
	for _, s := range slices.Backward(all) {
		t, stays := s.Time.In(zone), s.Damage != nil
		year, week := t.ISOWeek()
		periods := []string{s.ID, t.Format("2006-01-02 15 -07"), t.Format(time.DateOnly), fmt.Sprint(year, week), t.Format("2006-01"), t.Format("2006")}
		for i, wanted := range []int{k.Last, k.Hourly, k.Daily, k.Weekly, k.Monthly, k.Yearly} {
			if r := (rule{s.source(), i, s.Unread > 0}); kept[r] < wanted && lastPeriod[r] != periods[i] {
				stays, kept[r], lastPeriod[r] = true, kept[r]+1, periods[i]
			}
		}
		if !stays {
			expired = append(expired, s)
		}
	}
	slices.SortFunc(expired, func(a, b Snapshot) int { return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.ID, b.ID)) })
	return expired
}
