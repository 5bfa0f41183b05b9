package mirror

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/pause"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/transfer"
)

// loss is changes that the primary has lost since the mirror last had all of it.
type loss struct {
	// deleted are the files that it deleted before that, and that the mirror may not have heard of.
	// It is nil if the log no longer tells.
	deleted map[drivers.Path]bool
}

func (l *link) describeLoss(ctx context.Context, position, lostAt uint64) (*loss, error) {
	deleted := map[drivers.Path]bool{}
	err := l.eachChange(ctx, position, lostAt, func(change drivers.Change) { deleted[change.Path] = change.Deleted })
	if errors.Is(err, drivers.ErrChangesGone) {
		return &loss{}, nil
	}
	return &loss{deleted}, err
}

func (l *link) eachChange(ctx context.Context, after, upTo uint64, visit func(drivers.Change)) error {
	for after < upTo {
		changes, err := l.primary.Changes(ctx, after, int(min(upTo-after, batchChanges)))
		if err != nil {
			return err
		}
		for _, change := range changes {
			visit(change)
		}
		after += uint64(len(changes))
	}
	return nil
}

// survivors is a rescan that destroys nothing. A file that only the mirror has, or has in a version
// that is no older, goes back to a primary that has had a loss, and is otherwise kept and counted.
type survivors struct {
	*link

	keptMu   sync.Mutex
	kept     map[drivers.Path]bool
	lastKept string
}

func (s *survivors) compare(ctx context.Context, path drivers.Path) error {
	if err := s.sync(ctx, path, mayFill); !errors.Is(err, errSurvivor) {
		return err
	}
	// The primary may have changed the file a moment ago, and then the log will say so.
	seen, _ := s.primary.LastChange()
	for s.Status().Position < seen {
		if !pause.For(ctx, gatherTime) {
			return ctx.Err()
		}
	}
	ours, ourErr := s.primary.Stat(ctx, path)
	if err := s.sync(ctx, path, mayFill); !errors.Is(err, errSurvivor) {
		return err
	}
	changed := false
	now, _ := s.primary.LastChange()
	if err := s.eachChange(ctx, seen, now, func(change drivers.Change) { changed = changed || change.Path == path }); changed || err != nil {
		return ignoring(err, drivers.ErrChangesGone)
	}
	if lost := s.loss.Load(); lost != nil && lost.deleted != nil && !lost.deleted[path] {
		err := s.restore(ctx, path, ours, ourErr == nil)
		if !errors.As(err, new(transfer.SourceError)) && !errors.Is(err, drivers.ErrPermanent) {
			return err
		}
		s.log.Error("a lost file could not be restored", "path", path.String(), "error", err)
	}
	s.keep(path)
	return nil
}

func (s *survivors) keep(path drivers.Path) {
	s.keptMu.Lock()
	defer s.keptMu.Unlock()
	if s.kept == nil {
		s.kept = map[drivers.Path]bool{}
	}
	if !s.kept[path] {
		s.log.Warn("the mirror has a file that the hub lacks or has in an older version, and keeps it", "path", path.String())
	}
	s.kept[path], s.lastKept = true, path.String()
}

// restoreGuards comes before anything is sent. An owner's change to a record that has lost a mark or
// a revocation would otherwise replace the last copy of that. A closed bucket gets no changes.
func (l *link) restoreGuards(ctx context.Context, lost *loss) error {
	for bucket, err := range l.store.Buckets(ctx) {
		if err != nil {
			return err
		}
		if !records.Guards(drivers.Path{Bucket: bucket}) {
			continue
		}
		for path, err := range filesOf(ctx, l.store, bucket) {
			if guarded, guards := records.GuardedBy(path); err == nil && guards && !lost.deleted[path] && !l.primary.IsClosed(guarded) {
				err = l.restoreGuard(ctx, path)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", path, err)
			}
		}
	}
	return nil
}

func (l *link) restoreGuard(ctx context.Context, path drivers.Path) error {
	ours, ourErr := l.primary.Stat(ctx, path)
	theirs, err := l.store.Stat(ctx, path)
	if err = cmp.Or(err, ignoring(ourErr, drivers.ErrNotFound)); err == nil && theirs.OriginETag != ours.ETag && theirs.ModTime.After(ours.ModTime) {
		err = (&survivors{link: l}).restore(ctx, path, ours, ourErr == nil)
	}
	if err != nil || records.IsS3Record(path) {
		return err
	}
	changed, err := auth.Tighten(ctx, l.primary, l.store, path)
	if changed {
		l.log.Warn("took back private marks or a revocation from the mirror", "path", path.String())
	}
	return err
}

// restore gives the primary the mirror's file. Times can mislead, so what that replaces is set aside.
func (s *survivors) restore(ctx context.Context, path drivers.Path, ours drivers.FileInfo, exists bool) error {
	unchanged := drivers.Condition{IfAbsent: true}
	if exists {
		unchanged = drivers.Condition{IfMatch: []string{ours.ETag}}
		aside := drivers.Path{Bucket: records.LostBucket, Name: "replaced-" + rand.Text()}
		err := copyFile(ctx, s.primary, path, s.primary, aside, drivers.Condition{})
		if err == nil {
			s.log.Warn("set aside the hub's older version of a file", "path", path.String(), "as", aside.String())
		} else if !errors.As(err, new(transfer.SourceError)) {
			return err
		}
	}
	err := copyFile(ctx, s.store, path, s.primary, path, unchanged)
	if err == nil {
		s.log.Warn("restored a lost file", "path", path.String())
	}
	if errors.As(err, new(*drivers.PreconditionError)) {
		// Its owner has written it since.
		return nil
	}
	return err
}

func copyFile(ctx context.Context, from drivers.DriverModel, path drivers.Path, to drivers.DriverModel, target drivers.Path, condition drivers.Condition) error {
	file, err := from.Read(ctx, path, drivers.Range{})
	if err != nil {
		return transfer.SourceError{Err: err}
	}
	defer file.Body.Close()
	original := file.FileInfo
	original.ETag, original.Permanent = cmp.Or(file.OriginETag, file.ETag), file.Permanent && path == target
	_, err = transfer.Send(ctx, to, target, original, transfer.SourceBody(file.Body), condition)
	return err
}

func ignoring(err, harmless error) error {
	if errors.Is(err, harmless) {
		return nil
	}
	return err
}
