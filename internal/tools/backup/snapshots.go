package backup

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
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
	Time time.Time `json:"time"`
	Host string    `json:"host"`
	// Path is what was backed up, or of several paths the deepest folder that holds them all.
	Path  string   `json:"path"`
	Paths []string `json:"paths"`
	Files int64    `json:"files"`
	Bytes int64    `json:"bytes"`
	// Unread counts the files and folders that could not be read, and are not in it.
	Unread int64 `json:"unread"`
	// Changed counts the files that are in it, but were being written while they were read.
	Changed int64 `json:"changed"`
	// Empty holds those of Paths in which there was no byte.
	Empty    []string `json:"empty,omitempty"`
	Manifest [][]byte `json:"-"`

	// Damage is why the snapshot cannot be read. Only its ID is set then.
	Damage error `json:"-"`

	format1 bool
}

// source is equal for the snapshots of the same paths of the same machine.
func (s Snapshot) source() string {
	return strings.Join(append([]string{s.Host, s.Path}, s.Paths...), "\x00")
}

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
	if err == nil {
		if s, err = decodeSnapshot(text); err != nil {
			err = fileError{snapshotsDir + id, err}
		}
	} else if errors.Is(err, errAltered) {
		err = fmt.Errorf("%w, or comes from backups with another config file", err)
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
