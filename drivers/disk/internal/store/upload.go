package store

import (
	"context"
	"errors"
	"io"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
)

var (
	// errUnverified sends a write back to verify the stored copy, which is too slow for an edit.
	errUnverified = errors.New("the store has this content, in a copy that is not verified")
	errOtherBytes = errors.New("those are not the bytes that the file had")
)

// Offer is bytes that an edit may give to the store.
type Offer struct {
	content.Upload
	// Reencode lets it take the place of a sound copy that is larger.
	Reencode bool
	// Taken is set if the store now keeps these bytes, or may do so after a failed sync.
	Taken bool

	// compared is set once the store's own copy has been verified. sound is that copy, if it was good.
	compared bool
	sound    *index.Content
}

// Retain makes sure that the store has a sound copy of the content.
func (o *Offer) Retain(b *index.Batch) error {
	c, known, err := b.FindContent(o.ID)
	switch {
	case err != nil:
		return err
	case known && !o.compared:
		return errUnverified
	case !known, o.sound == nil, !o.sound.IsSameCopy(c), o.Reencode && o.StoredSize < c.StoredSize:
		o.Taken = true
		return b.Store(index.Content{Copy: o.Copy}, o.Small)
	case c.Damaged:
		return b.SetDamaged(c.ID, false)
	}
	return nil
}

// CommitOffer commits an edit that calls o.Retain.
func (s *Store) CommitOffer(ctx context.Context, o *Offer, edit func(*index.Batch) error) error {
	attempt := func(b *index.Batch) error {
		err := edit(b)
		o.Taken = o.Taken && err == nil
		return err
	}
	err := s.Commit(ctx, attempt)
	if errors.Is(err, errUnverified) {
		o.compared, o.sound = true, s.soundCopy(ctx, o.ID)
		err = s.Commit(ctx, attempt)
	}
	return err
}

// soundCopy returns the store's copy of a content if that can be verified, or nil.
func (s *Store) soundCopy(ctx context.Context, id content.ID) *index.Content {
	c, err := Get(ctx, s, func(x *index.Index) (index.Content, error) { return contentOf(x, index.Entry{ID: id}) })
	if err != nil || s.Verify(ctx, c, func(int) error { return ctx.Err() }) != nil {
		return nil
	}
	return &c
}

// Upload receives a body, and commits an edit that may retain it.
func (s *Store) Upload(ctx context.Context, body io.Reader, opts drivers.WriteOptions, edit func(*Offer, *index.Batch) error) error {
	if s.Mode != Writable {
		return errReadOnly
	}
	up, err := s.Files.Receive(ctx, body, opts)
	if err != nil {
		return err
	}
	o := &Offer{Upload: up, Reencode: opts.Reencode}
	switch err = s.CommitOffer(ctx, o, func(b *index.Batch) error { return edit(o, b) }); {
	case up.CopyID == "":
	case !o.Taken:
		s.Files.Remove(up.File)
	case err == nil:
		s.Files.Keep(up.File)
	}
	// If the journal may refer to the file after all, the next start decides.
	return err
}

// Heal replaces the stored copy of a file's content with body, if that has the content's hash.
func (s *Store) Heal(ctx context.Context, path drivers.Path, body io.Reader) error {
	return s.Upload(ctx, body, drivers.WriteOptions{}, func(o *Offer, b *index.Batch) error {
		switch e, err := b.Entry(path); {
		case err != nil:
			return err
		case e.ID != o.ID:
			return errOtherBytes
		case e.Inline:
			return nil
		}
		return o.Retain(b)
	})
}
