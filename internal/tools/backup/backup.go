package backup

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// Observer is told how a job goes. Its methods are called one at a time.
type Observer interface {
	// Failed names a file that the job goes on without.
	Failed(path string, err error)
	// Note tells of something that is no failure. path may be "".
	Note(path, text string)
	Progress(done int64)
}

// Result is the outcome of a backup.
type Result struct {
	Snapshot
	SentBytes int64 `json:"sentBytes"`
	// Unchanged is set if a watch found what the last snapshot has, and made no new one.
	Unchanged bool `json:"-"`
}

// Backup stores a folder, a file or a block device as a new snapshot.
func (r *Repository) Backup(ctx context.Context, path string, observer Observer) (Result, error) {
	return r.backup(ctx, path, &walker{observer: observer, entering: func(string) {}}, false)
}

func (r *Repository) backup(ctx context.Context, path string, walk *walker, onlyIfChanged bool) (result Result, err error) {
	if result.Path, err = filepath.Abs(path); err != nil {
		return result, err
	}
	if result.Host, err = os.Hostname(); err != nil {
		return result, err
	}
	held, err := r.acquire(ctx, backupLock, func() { walk.observer.Note("", "waiting for a forget to end") })
	if err != nil {
		return result, err
	}
	defer held.release(ctx)
	if err := r.keepConfig(ctx); err != nil {
		return result, err
	}
	parent, err := r.parentOf(ctx, result.Snapshot)
	if err != nil {
		return result, err
	}
	if walk.out, err = r.newWriter(ctx); err != nil {
		return result, err
	}
	next, stop := iter.Pull2(r.entries(ctx, parent))
	defer stop()
	result.ID, result.Time = randomName(), time.Now().UTC()
	walk.snapshot, walk.earlier = &result.Snapshot, earlierFiles{next: next, readAt: parent.Time}
	result.Manifest, err = walk.out.finish(walk.source(ctx, result.Path))
	if result.SentBytes = walk.out.sent.Load(); err != nil {
		return result, err
	}
	if onlyIfChanged && slices.EqualFunc(result.Manifest, parent.Manifest, bytes.Equal) {
		return Result{Snapshot: parent, Unchanged: true}, nil
	}
	return result, r.commit(ctx, result.Snapshot, held)
}

// parentOf returns the last snapshot of the same source, or an empty one.
func (r *Repository) parentOf(ctx context.Context, s Snapshot) (Snapshot, error) {
	all, err := r.Snapshots(ctx)
	for _, earlier := range slices.Backward(all) {
		if earlier.source() == s.source() {
			return earlier, nil
		}
	}
	return Snapshot{}, err
}

// commit writes the snapshot. A sweep removes a dead lock before it lists the snapshots, so if the
// lock is still there afterwards, no sweep has missed this one.
func (r *Repository) commit(ctx context.Context, s Snapshot, held *lock) error {
	text, err := json.Marshal(s)
	if err = cmp.Or(err, held.checkFresh(ctx)); err != nil {
		return err
	}
	if _, err := r.putSealed(ctx, snapshotsDir+s.ID, text); err != nil {
		return err
	}
	if err = held.renew(ctx); errors.Is(err, errLockLost) {
		err = errors.Join(err, r.remove(ctx, snapshotsDir+s.ID))
	}
	return err
}
