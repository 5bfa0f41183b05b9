package store

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
)

// rebuildRest lies between a rebuild that failed and the next try.
const rebuildRest = 30 * time.Second

var (
	// ErrNoRoster reports a journal of which whole segments may be missing unnoticed.
	ErrNoRoster = errors.New("both copies of the list of the journal's segments are lost or out of date")

	errAhead    = errors.New("the journal ends before the changes that the index knows of")
	errOutdated = errors.New("the index is older than the journal can bring up to date")
	errForeign  = errors.New("the index was not made from this journal")
	errMissing  = errors.New("the index is missing")
)

// Findings are what opening the store, or a rebuild since, found wrong.
type Findings struct {
	// IndexFlaw is why the index on disk was not used.
	IndexFlaw error
	// Losses say which changes the index in use may lack. Only Salvage opens a store that has any.
	Losses []error
}

// Findings returns them as they are now.
func (s *Store) Findings() Findings {
	s.life.RLock()
	defer s.life.RUnlock()
	return s.findings
}

func (s *Store) noteLoss(loss error) error {
	if s.Mode != Salvage {
		return fault.NeedsRepair(loss)
	}
	s.findings.Losses = append(s.findings.Losses, loss)
	return nil
}

func (s *Store) noteHoles(holes []journal.Hole) error {
	for _, hole := range holes {
		if err := s.noteLoss(hole); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) open(ctx context.Context) (err error) {
	if s.Format.Version == 1 {
		return s.openFormat1()
	}
	// A running hub's index is read first, so that it cannot be ahead of the journal.
	flaw := s.Distrust
	if flaw == nil && s.Mode != Writable {
		flaw = s.openIndex(index.ReadOnly)
	}
	if err := s.openJournal(); err != nil {
		return err
	}
	if flaw == nil && s.Mode == Writable {
		flaw = s.openIndex(index.Writable)
	}
	if flaw == nil {
		if flaw, err = s.catchUp(ctx); err != nil {
			return err
		}
	}
	if flaw != nil {
		if err := s.rebuild(ctx, flaw); err != nil {
			return err
		}
	}
	s.useIndex()
	return nil
}

func (s *Store) openFormat1() error {
	if err := s.openIndex(index.ReadOnly); errors.Is(err, syscall.EAGAIN) {
		return errors.New("its index is in use by another process")
	} else if err != nil {
		return fmt.Errorf("%w; in format 1 it is the only copy of the names, so restore the index folder, with its .log files", err)
	}
	if !s.index.IsFormat1 {
		return fmt.Errorf("it has the index of format 2 and no %s folder; restore that", folder.JournalDir)
	}
	s.useIndex()
	if s.Mode == Live {
		return nil
	}
	if s.index.LostCounters {
		return s.noteLoss(errors.New("the index's counters cannot be read"))
	}
	loss, err := s.index.LogLoss(s.Folder)
	if loss != nil {
		err = s.noteLoss(loss)
	}
	return err
}

func (s *Store) openJournal() (err error) {
	if s.Journal, err = journal.Open(s.Claim, s.Space); err != nil {
		return err
	}
	if s.Journal.Guessed {
		return s.noteLoss(ErrNoRoster)
	}
	if s.Mode != Writable {
		return nil
	}
	for _, segment := range s.Journal.Suspects() {
		verdict, err := s.Journal.Audit(segment, journal.Unpaced)
		if err != nil {
			return err
		}
		if verdict.Main != nil {
			holes, err := s.Journal.Scan(segment, 0, func(journal.Record) error { return nil })
			if err := errors.Join(err, s.noteHoles(holes)); err != nil {
				return err
			}
		}
		if verdict.Main != nil || (verdict.Witness != nil && !verdict.WitnessMayBeTorn) {
			s.Suspect(segment.Number)
		}
	}
	for _, harm := range s.Journal.RosterHarms {
		s.Log.Warn("a file is harmed, and is written again from its copy", "file", harm.File, "cause", harm.Detail)
	}
	return nil
}

func (s *Store) openIndex(mode index.Mode) (err error) {
	if exists, err := s.Has(folder.IndexDir); !exists && err == nil && mode < index.Create {
		return errMissing
	}
	s.index, err = index.Open(s.Claim, mode, s.indexOptions(mode))
	return err
}

func (s *Store) indexOptions(mode index.Mode) index.Options {
	// Any View finds the refusal, and rebuilds.
	onDamage := func() { go func() { _ = s.View(s.lifetime, (*index.Index).Refusal) }() }
	opts := index.Options{Space: s.Space, Log: s.Log, KeptChanges: s.KeptChanges, CachedKeys: s.CachedKeys, OnDamage: onDamage}
	if mode == index.InMemory {
		for _, segment := range s.Journal.Segments() {
			opts.CachedKeys += int64(segment.Size) / journal.HeaderSize
		}
	}
	return opts
}

// catchUp replays what the index lacks, or returns the flaw that calls for a rebuild.
func (s *Store) catchUp(ctx context.Context) (flaw, err error) {
	switch s.index.StandingTo(s.Journal, s.Format.ID) {
	case index.Foreign:
		return errForeign, nil
	case index.Outdated:
		return errOutdated, nil
	case index.Ahead:
		return nil, s.noteLoss(errAhead)
	}
	if s.Mode == Writable {
		if err := s.Journal.Recover(); err != nil {
			return nil, err
		}
	}
	met, err := s.index.Replay(ctx, s.Journal, s.Progress("replaying the journal"))
	if errors.Is(err, fault.ErrIndex) {
		return fault.Cause(err), nil
	}
	for _, file := range met.Freed {
		s.doomed[file] = true
	}
	return nil, errors.Join(err, s.noteHoles(met.Holes))
}

// rebuild makes the index anew. The old one goes only once the journal is known to be whole.
func (s *Store) rebuild(ctx context.Context, flaw error) error {
	if s.Mode == Live {
		return flaw
	}
	mode, isEmpty := index.InMemory, s.Journal.Next() == 1
	if s.Mode == Writable {
		holes, err := s.Journal.Holes()
		if err := errors.Join(err, s.noteHoles(holes)); err != nil {
			return err
		}
		mode = index.Create
	}
	if !isEmpty || !errors.Is(flaw, errMissing) {
		s.findings.IndexFlaw = flaw
		s.Log.Warn("rebuilding the index from the journal", "cause", flaw)
	}
	// It may report again the damage that it is being dropped for.
	_ = s.closeIndex()
	if s.Mode == Writable {
		if err := s.dropIndex(errors.Is(flaw, errForeign)); err != nil {
			return err
		}
	}
	if err := s.openIndex(mode); err != nil {
		return err
	}
	met, err := s.index.Replay(ctx, s.Journal, s.Progress("rebuilding the index"))
	if err = errors.Join(err, s.noteHoles(met.Holes)); err == nil && s.Mode == Writable {
		err = s.index.Flush(ctx)
	}
	if err != nil {
		return errors.Join(err, s.closeIndex())
	}
	return nil
}

func (s *Store) dropIndex(mayHoldNames bool) error {
	if mayHoldNames {
		path, err := s.SetAside(s.Path(folder.IndexDir))
		if err != nil {
			return err
		}
		s.Log.Warn("set aside an index that may hold other names", "path", path)
	}
	if err := s.Remove(folder.IndexDir); err != nil {
		return err
	}
	return errors.Join(s.Journal.Recover(), s.Sub(folder.IndexDir).Make())
}

// BuildInMemory returns what the journal adds up to.
func (s *Store) BuildInMemory(ctx context.Context) (*index.Index, error) {
	x, err := index.Open(s.Claim, index.InMemory, s.indexOptions(index.InMemory))
	if err != nil {
		return nil, err
	}
	if _, err := x.Replay(ctx, s.Journal, func(_, _ int64) {}); err != nil {
		return nil, errors.Join(err, x.Close())
	}
	return x, nil
}

func (s *Store) useIndex() {
	s.applyMu.Lock()
	defer s.applyMu.Unlock()
	if s.state = s.index.State(); s.Mode == Writable {
		s.committer = startCommitter(s)
	}
}

// replaceIndex rebuilds a damaged index while requests wait, unless another caller has just done so.
func (s *Store) replaceIndex(damaged *index.Index, flaw error) error {
	if s.Journal == nil {
		return fault.Unavailable(fault.NeedsRepair(flaw))
	}
	if s.Mode == Live {
		return fault.Unavailable(flaw)
	}
	s.life.Lock()
	defer s.life.Unlock()
	if s.closed || s.index != damaged {
		return nil
	}
	if err := s.Health(); s.syncFailed.Load() || time.Since(s.failedAt) < rebuildRest {
		return err
	}
	s.trouble.Store(&errRebuilding)
	if err := fault.Unavailable(s.rebuild(s.lifetime, flaw)); err != nil {
		s.Log.Error("the index is damaged, and could not be rebuilt", "error", err)
		s.trouble.Store(&err)
		s.failedAt = time.Now()
		return err
	}
	s.trouble.Store(nil)
	s.useIndex()
	return nil
}

// progressPause lies between two lines about one long job.
const progressPause = 2 * time.Second

// Progress returns a function that logs how far a job is, once that has taken a while.
func (s *Store) Progress(job string) func(done, total int64) {
	loggedAt := time.Now()
	return func(done, total int64) {
		if time.Since(loggedAt) >= progressPause {
			loggedAt = time.Now()
			s.Log.Warn(job, "percent", min(100*done/max(total, 1), 100))
		}
	}
}
