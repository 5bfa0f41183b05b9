package disk

import (
	"context"
	"errors"
	"slices"

	"github.com/cockroachdb/pebble/v2"
)

// repair applies a survey's fixes, and returns what it found with Repaired set.
func (d *Driver) repair(ctx context.Context, found *survey, progress func(done, total int64)) (_ *survey, err error) {
	switch {
	case found.unreadable:
		found, err = d.rebuild(ctx, found, progress)
	case len(found.fixes.pending) > 0:
		if err = d.reopenToWrite(); err == nil {
			err = d.applyFixes(ctx, found)
		}
	}
	if err != nil {
		return nil, err
	}
	if err := d.folder.setAside(found.unusedFiles); err != nil {
		return nil, err
	}
	for i, problem := range found.problems {
		found.problems[i].Repaired = problem.Kind == BadIndex || problem.Kind == Orphan
	}
	return found, nil
}

func (d *Driver) reopenToWrite() (err error) {
	closing := d.db
	if d.db, err = nil, closing.Close(); err == nil {
		d.db, err = d.openIndex(indexDir, mustExist)
	}
	return err
}

func (d *Driver) applyFixes(ctx context.Context, found *survey) error {
	batch := d.db.NewBatch()
	defer closeQuietly(batch)
	if err := found.fixes.writeTo(batch); err != nil {
		return err
	}
	if err := d.db.Apply(batch, pebble.Sync); err != nil {
		return err
	}
	return d.flush(ctx)
}

// rebuild copies what can be read to a new index and mends that, since Pebble cannot compact past
// a damaged block. Only then does it take the old one's place, which is kept.
func (d *Driver) rebuild(ctx context.Context, damaged *survey, progress func(done, total int64)) (*survey, error) {
	if err := errors.Join(d.folder.fs.RemoveAll(d.folder.path(draftIndexDir)), d.folder.makeDir(d.folder.path(draftIndexDir))); err != nil {
		return nil, err
	}
	fresh, err := d.openIndex(draftIndexDir, mayCreate)
	if err != nil {
		return nil, err
	}
	err = errors.Join(d.salvage(ctx, fresh, damaged), d.db.Close())
	if d.db = fresh; err != nil {
		return nil, err
	}
	found, err := d.survey(ctx, progress)
	if err != nil {
		return nil, err
	}
	found.fixes.set(stateKey, found.recount.encode())
	// A file that seems unused may be one whose name and record were both lost.
	if err := errors.Join(d.applyFixes(ctx, found), d.folder.setAside(found.unusedFiles)); err != nil {
		return nil, err
	}
	found.unusedFiles = nil
	found.problems = append(found.problems, slices.DeleteFunc(damaged.problems, func(p Problem) bool { return p.Kind == DamagedFile })...)
	if d.db, err = nil, fresh.Close(); err != nil {
		return nil, err
	}
	return found, d.folder.replaceIndex()
}

func (d *Driver) salvage(ctx context.Context, to *pebble.DB, found *survey) error {
	keep := func(key, value []byte) error { return to.Set(key, value, pebble.NoSync) }
	if _, _, err := d.walkEntries(ctx, keep); err != nil {
		return err
	}
	if _, err := walk(ctx, d.db, []byte{changeTag}, []byte{usageTag + 1}, keep); err != nil {
		return err
	}
	for id, t := range found.contents {
		for _, key := range [][]byte{contentKey(id), inlineKey(t.slot)} {
			_, _, err := lookup(d.db, key, func(value []byte) (struct{}, error) { return struct{}{}, keep(key, value) })
			if err := errors.Join(ctx.Err(), err); err != nil && !isDamage(err) {
				return err
			}
		}
	}
	return nil
}

// setAside moves content files to where no sweep looks.
func (f folder) setAside(names []string) error {
	if len(names) == 0 {
		return nil
	}
	err := f.makeDir(f.path(lostDir))
	for _, name := range names {
		err = errors.Join(err, f.fs.Rename(name, f.path(lostDir, f.fs.PathBase(name))))
	}
	return errors.Join(err, f.syncDir(f.path(lostDir)))
}

// replaceIndex puts the draft in the index's place. Under newIndexDir it is known to be whole.
func (f folder) replaceIndex() error {
	for _, move := range [][2]string{{draftIndexDir, newIndexDir}, {indexDir, damagedIndexPrefix + newRunID()}} {
		if err := f.renameDurably(move[0], move[1]); err != nil {
			return err
		}
	}
	return f.finishReplacingIndex()
}

// finishReplacingIndex puts a rebuilt index in place if the old one has been moved away for it.
// If not, the rebuilt one is about to fall behind, and goes.
func (f folder) finishReplacingIndex() error {
	if _, err := f.fs.Stat(f.path(newIndexDir)); isMissing(err) {
		return nil
	}
	if _, err := f.fs.Stat(f.path(indexDir)); !isMissing(err) {
		return errors.Join(err, f.fs.RemoveAll(f.path(newIndexDir)))
	}
	return f.renameDurably(newIndexDir, indexDir)
}
