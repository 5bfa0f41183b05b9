package store

import (
	"bytes"
	"context"
	"errors"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
)

// Read opens a part of a file.
func (s *Store) Read(ctx context.Context, path drivers.Path, span drivers.Range) (*drivers.File, error) {
	if err := s.checkDoubt(path); err != nil {
		return nil, err
	}
	file, err := Get(ctx, s, func(x *index.Index) (*drivers.File, error) {
		file, err := s.openFile(x, path, span)
		if errors.Is(err, fault.ErrContentGone) {
			// A commit freed or moved the content between two steps, or it is really lost. With
			// commits held off, a second try tells which.
			s.applyMu.Lock()
			defer s.applyMu.Unlock()
			return s.openFile(x, path, span)
		}
		return file, err
	})
	if err != nil {
		return nil, err
	}
	if body, ok := file.Body.(*content.Body); ok {
		if err := body.CheckStart(); err != nil {
			fault.CloseQuietly(body)
			return nil, err
		}
	}
	return file, nil
}

func (s *Store) openFile(x *index.Index, path drivers.Path, span drivers.Range) (*drivers.File, error) {
	hot, missed := s.hot.get(path)
	if hot != nil {
		return hot.open(span)
	}
	if small, isThere := s.readWhole(path, missed.at); isThere {
		s.hot.add(path, small, missed)
		return small.open(span)
	}
	e, err := x.Entry(path)
	if err != nil {
		return nil, err
	}
	if !e.IsSmall() {
		return s.openLarge(x, e, path.Name, span)
	}
	small := smallFile{info: e.Info(path.Name)}
	missed.at = e.OwnBody()
	if small.plain, err = s.LoadSmall(x, e); err != nil {
		return nil, err
	}
	s.hot.add(path, small, missed)
	return small.open(span)
}

// memoryFile is a file and its body in one allocation.
type memoryFile struct {
	file drivers.File
	bytes.Reader
}

func (*memoryFile) Close() error { return nil }

func (f *smallFile) open(span drivers.Range) (*drivers.File, error) {
	offset, length, err := span.Resolve(f.info.Size)
	if err != nil {
		return nil, err
	}
	m := &memoryFile{file: drivers.File{FileInfo: f.info, Offset: offset, Length: length}}
	m.file.Body = m
	m.Reset(f.plain[offset : offset+length])
	return &m.file, nil
}

// LoadSmall returns the plain bytes of a small file.
func (s *Store) LoadSmall(x *index.Index, e index.Entry) ([]byte, error) {
	if e.Inline {
		return []byte(e.Bytes), nil
	}
	if stored, err := s.Stored(x, e.Hinted()); err == nil {
		if plain, err := s.Files.OpenSmall(e.ID, stored, e.Size); err == nil {
			return plain, nil
		}
	}
	c, err := contentOf(x, e)
	if err != nil {
		return nil, err
	}
	stored, err := s.Stored(x, c)
	if err != nil {
		if fault.IsDamage(err) {
			s.Suspect(c.Body().Segment)
		}
		return nil, err
	}
	return s.Files.OpenSmall(e.ID, stored, e.Size)
}

// Reach fails if the index cannot give a file's bytes, or say where they are.
func (s *Store) Reach(x *index.Index, e index.Entry) (err error) {
	if e.IsSmall() {
		_, err = s.LoadSmall(x, e)
	} else {
		_, err = contentOf(x, e)
	}
	return err
}

// Stored returns a small content as it is stored.
func (s *Store) Stored(x *index.Index, c index.Content) ([]byte, error) {
	switch {
	case c.Missing:
		return nil, fault.ErrContentGone
	case x.IsFormat1:
		return x.Slot(c.Slot)
	}
	return s.Journal.ReadBody(c.Body())
}

func contentOf(x *index.Index, e index.Entry) (index.Content, error) {
	c, found, err := x.FindContent(e.ID)
	if err == nil && (!found || c.Missing) {
		err = fault.ErrContentGone
	}
	return c, err
}

func (s *Store) openLarge(x *index.Index, e index.Entry, name string, span drivers.Range) (*drivers.File, error) {
	offset, length, err := span.Resolve(e.Size)
	if err != nil {
		return nil, err
	}
	c, err := contentOf(x, e)
	if err != nil {
		return nil, err
	}
	body, err := s.Files.Open(c.Copy, offset, length)
	if err != nil {
		s.suspectContent(c, err)
		return nil, err
	}
	body.OnFailure = func(err error) { s.suspectContent(c, err) }
	return &drivers.File{FileInfo: e.Info(name), Offset: offset, Length: length, Body: body}, nil
}

// Verify reads a stored copy whole and compares its hash with its id. Call it outside of a View.
func (s *Store) Verify(ctx context.Context, c index.Content, step content.Step) error {
	if c.Missing {
		return fault.ErrContentGone
	}
	if !c.IsSmall() {
		_, err := s.Files.Verify(c.Copy, step)
		return err
	}
	stored, err := Get(ctx, s, func(x *index.Index) ([]byte, error) { return s.Stored(x, c) })
	if err := errors.Join(err, step(int(c.Size))); err != nil {
		return err
	}
	return s.Files.VerifySmall(c.ID, stored, c.Size)
}
