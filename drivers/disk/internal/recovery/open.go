// Package recovery does what takes more than an open store: it creates, upgrades, checks, repairs
// and copies a data folder.
package recovery

import (
	"context"
	"errors"

	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
)

var errInterrupted = errors.New("an upgrade or a repair of it was interrupted; starting the hub or 'stowhub check --repair' finishes it")

// Open opens the store of a claim. For writing, it first creates or upgrades it, and finishes what
// a crash interrupted.
func Open(ctx context.Context, claim *folder.Claim, opts store.Options) (*store.Store, error) {
	if opts.Mode != store.Writable {
		if err := refuseInterrupted(claim); err != nil {
			return nil, err
		}
		return store.Open(ctx, claim, opts)
	}
	if err := prepare(ctx, claim, opts); err != nil {
		return nil, err
	}
	s, err := store.Open(ctx, claim, opts)
	if err != nil {
		return nil, err
	}
	if err := s.Resume(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func refuseInterrupted(claim *folder.Claim) error {
	if interrupted, err := claim.Has(readyDir); !interrupted || claim.Format.Version == 1 {
		return err
	}
	return errInterrupted
}

func prepare(ctx context.Context, claim *folder.Claim, opts store.Options) error {
	space := folder.NewSpace(claim.Folder, 0, opts.Log)
	switch {
	case claim.IsNew:
		if err := journal.Create(claim, space, 1, journal.FirstHistory(claim.Format.ID)); err != nil {
			return err
		}
		return claim.FinishCreating()
	case claim.Format.Version == 1:
		return upgrade(ctx, claim, opts)
	case len(claim.Harms) > 0:
		for _, harm := range claim.Harms {
			opts.Log.Warn("a file is harmed, and is written again from its copy", "file", harm.File, "cause", harm.Detail)
		}
		// The sound copy is enough to go on with.
		if err := space.WithBallast(claim.SaveFormat); err != nil {
			opts.Log.Error("could not write the format files again", "error", err)
		}
	}
	return finishSwap(claim, opts.Log)
}

func upgrade(ctx context.Context, claim *folder.Claim, opts store.Options) error {
	opts.Mode = store.ReadOnly
	source, err := store.Open(ctx, claim, opts)
	if err != nil {
		return err
	}
	opts.Log.Warn("upgrading the data folder; earlier versions of Stowhub cannot open it afterwards", "from", 1, "to", folder.Version)
	_, err = rewrite(ctx, source, opts)
	return err
}
