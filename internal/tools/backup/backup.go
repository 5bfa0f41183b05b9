package backup

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"slices"
	"time"

	"github.com/stowhub/stowhub/client"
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

// Backup stores a source as a new snapshot.
func (r *Repository) Backup(ctx context.Context, source Source, observer Observer) (Result, error) {
	return r.backup(ctx, source, &walker{observer: observer, entering: func(string) {}}, false)
}

func (r *Repository) backup(ctx context.Context, source Source, walk *walker, onlyIfChanged bool) (result Result, err error) {
	l, err := source.layout()
	if err != nil {
		return result, err
	}
	result.Path, result.Paths, walk.rules = l.top, l.paths, source.Rules
	if result.Host, err = os.Hostname(); err != nil {
		return result, err
	}
	held, err := r.acquire(ctx, backupLock, func() { walk.observer.Note("", "waiting for a forget to end") })
	if err != nil {
		return result, err
	}
	defer held.release(ctx)
	if err := r.prepareConfig(ctx, walk.observer); err != nil {
		return result, err
	}
	earlier, err := r.snapshotsOf(ctx, result.source())
	if err != nil {
		return result, err
	}
	var parent Snapshot
	if len(earlier) > 0 {
		parent = earlier[0]
	}
	if walk.out, err = r.newWriter(ctx); err != nil {
		return result, err
	}
	next, stop := iter.Pull2(r.entries(ctx, parent))
	defer stop()
	result.ID, result.Time = randomName(), time.Now().UTC()
	walk.snapshot, walk.earlier = &result.Snapshot, earlierFiles{next: next, readAt: parent.Time}
	result.Manifest, err = walk.out.finish(walk.source(ctx, l))
	if result.SentBytes = walk.out.sent.Load(); err != nil {
		return result, err
	}
	if onlyIfChanged && result.Unread == parent.Unread && slices.EqualFunc(result.Manifest, parent.Manifest, bytes.Equal) {
		return Result{Snapshot: parent, Unchanged: true}, nil
	}
	warnOfEmpty(result.Snapshot, earlier, walk.observer)
	return result, r.commit(ctx, result.Snapshot, held)
}

// snapshotsOf returns those of one source, newest first.
func (r *Repository) snapshotsOf(ctx context.Context, source string) ([]Snapshot, error) {
	all, err := r.Snapshots(ctx)
	slices.Reverse(all)
	return slices.DeleteFunc(all, func(s Snapshot) bool { return s.source() != source || s.isAmbiguous() }), err
}

// warnOfEmpty is for a disk that is not mounted, or a dump that failed.
func warnOfEmpty(s Snapshot, earlier []Snapshot, observer Observer) {
	for _, path := range s.Empty {
		full := slices.IndexFunc(earlier, func(e Snapshot) bool { return !slices.Contains(e.Empty, path) })
		if full >= 0 {
			observer.Note(path, "it has become empty: check that its disk is mounted, and any --exclude. Its last data is in snapshot "+earlier[full].ID+", which no empty one pushes out")
		} else if len(earlier) == 0 {
			observer.Note(path, "it holds no data: check that its disk is mounted, and any --exclude")
		}
	}
}

// commit writes the snapshot. A sweep removes a dead lock before it lists the snapshots, so if the
// lock is still there afterwards, no sweep has missed this one.
func (r *Repository) commit(ctx context.Context, s Snapshot, held *lock) error {
	text, err := s.encode()
	if err = cmp.Or(err, held.checkFresh(ctx)); err != nil {
		return err
	}
	if _, err := r.putSealed(ctx, snapshotsDir+s.ID, text); errors.Is(err, client.ErrTooLarge) {
		return fmt.Errorf("the snapshot's list of blocks: %w; back up less at a time, or have the operator raise maxFileUploadSize", err)
	} else if err != nil {
		return err
	}
	if err = held.renew(ctx); errors.Is(err, errLockLost) {
		err = errors.Join(err, r.remove(ctx, snapshotsDir+s.ID))
	}
	return err
}
