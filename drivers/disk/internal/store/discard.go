package store

import (
	"context"
	"maps"
	"slices"

	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
)

// discard removes files that a durable change has freed, unless a checkpoint may need them.
func (s *Store) discard(files []content.File) {
	if len(files) == 0 {
		return
	}
	if s.IsPinned() {
		for _, file := range files {
			// Without the mark, the next start would only set the file aside.
			_ = s.Files.MarkUnwanted(file)
		}
		return
	}
	for _, file := range files {
		s.Files.Remove(file)
		s.spare(file)
	}
}

func (s *Store) spare(file content.File) {
	s.applyMu.Lock()
	defer s.applyMu.Unlock()
	delete(s.doomed, file)
}

func (s *Store) doomedFiles() []content.File {
	s.applyMu.Lock()
	defer s.applyMu.Unlock()
	return slices.Collect(maps.Keys(s.doomed))
}

// IsDoomed reports whether a file is known to be unused, and is about to be removed.
func (s *Store) IsDoomed(file content.File) bool {
	s.applyMu.Lock()
	defer s.applyMu.Unlock()
	return s.doomed[file]
}

// RemoveDoomed removes the files that were kept for a checkpoint, if that has ended.
func (s *Store) RemoveDoomed() {
	if files := s.doomedFiles(); len(files) > 0 && !s.IsPinned() {
		s.discard(files)
	}
}

// Resume readies the store for a run of changes. It removes what a crash left of uploads that were
// never acknowledged and of files that were deleted.
func (s *Store) Resume(ctx context.Context) error {
	var unwanted []content.File
	err := s.Space.WithBallast(func() (err error) {
		unwanted, err = s.Files.Prepare()
		return err
	})
	if err != nil {
		return err
	}
	for _, file := range append(unwanted, s.doomedFiles()...) {
		used, err := s.Uses(ctx, file)
		if err != nil {
			return err
		}
		s.applyMu.Lock()
		if s.doomed[file] = true; used {
			delete(s.doomed, file)
		}
		s.applyMu.Unlock()
	}
	s.discard(s.doomedFiles())
	s.Journal.BeginEpoch(s.State().LastChange + 1)
	s.Space.Patient.Store(true)
	return nil
}

// Uses reports whether a file is the stored copy of a content.
func (s *Store) Uses(ctx context.Context, file content.File) (bool, error) {
	return Get(ctx, s, func(x *index.Index) (bool, error) {
		c, _, err := x.FindContent(file.ID)
		return c.CopyID == file.CopyID, err
	})
}
