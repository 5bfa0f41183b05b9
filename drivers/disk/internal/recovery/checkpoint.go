package recovery

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
	"github.com/stowhub/stowhub/drivers/disk/internal/vault"
)

// journalTries allows for a running hub starting a segment just as they are listed.
const journalTries = 5

// Copied describes a checkpoint.
type Copied struct {
	Files, LinkedBytes, CopiedBytes int64
	// Harmed counts the files of the folder that were missing or cut short.
	Harmed int64
}

// checkpoint is one copy in the making.
type checkpoint struct {
	Copied
	source, target *folder.Claim
	copier         *folder.Copier
	opts           store.Options
}

// Checkpoint copies a store, as it is at one moment, to a missing or empty folder.
func Checkpoint(ctx context.Context, from, to folder.Folder, key *vault.Key, opts store.Options) (Copied, error) {
	source, err := from.Unlocked().Claim(key, folder.ToRead)
	if err != nil {
		return Copied{}, err
	}
	source.Folder = from
	names, err := to.List()
	if slices.ContainsFunc(names, func(name string) bool { return name != "lost+found" }) {
		err = fmt.Errorf("%s is not empty", to.Root)
	}
	if err := cmp.Or(err, refuseInterrupted(source), refuseNested(to)); err != nil {
		return Copied{}, err
	}
	target := *source
	target.Folder = to
	c := &checkpoint{source: source, target: &target, copier: folder.NewCopier(ctx), opts: opts}
	if source.Format.Version == 1 {
		err = c.copyFormat1(ctx, key)
	} else {
		err = c.copyLive(ctx)
	}
	// The format file comes last, so that an unfinished copy is no store.
	if err == nil {
		err = to.WriteFormat(source.Format)
	}
	if err != nil {
		// The folder was empty, so all of this is ours.
		_ = to.Remove(folder.FormatFile, folder.JournalDir, folder.WitnessDir, folder.IndexDir, folder.ContentDir, folder.TempDir)
	}
	c.LinkedBytes, c.CopiedBytes = c.copier.Linked, c.copier.Copied
	return c.Copied, err
}

// refuseNested keeps a copy out of any data folder, such as a mirror's.
func refuseNested(to folder.Folder) error {
	path, err := filepath.Abs(to.Root)
	for ; err == nil && filepath.Dir(path) != path; path = filepath.Dir(path) {
		outer := folder.Folder{FS: to.FS, Root: filepath.Dir(path)}
		if file, err := to.FS.Stat(outer.Path(folder.LockFile)); err == nil && !file.IsDir() {
			return fmt.Errorf("that is inside the data folder %s", outer.Root)
		}
	}
	return err
}

func (c *checkpoint) copyLive(ctx context.Context) error {
	unpin, err := c.source.Pin()
	if err != nil {
		return err
	}
	defer unpin()
	if err := c.copyJournal(); err != nil {
		return err
	}
	// The copy's own index says which contents it needs.
	opts := c.opts
	opts.Log = errorsOnly(opts.Log)
	copied, err := store.Open(ctx, c.target, opts)
	if err != nil {
		return err
	}
	c.Files, c.Harmed = copied.State().Total.Files, int64(len(copied.TakeSuspects()))
	err = c.linkContents(func(link func(content.File) error) error {
		return copied.View(ctx, func(x *index.Index) error {
			return x.Contents("", func(stored index.Content) error {
				if stored.CopyID == "" {
					return nil
				}
				return link(stored.File)
			})
		})
	})
	return errors.Join(err, copied.Close())
}

func (c *checkpoint) copyJournal() error {
	for range journalTries {
		j, err := journal.Open(c.source, folder.NewSpace(c.target.Folder, 0, c.opts.Log))
		if err != nil {
			return err
		}
		if !j.Guessed {
			return j.CopyTo(c.target, c.copier)
		}
	}
	return fault.NeedsRepair(store.ErrNoRoster)
}

func (c *checkpoint) filesOf(claim *folder.Claim) *content.Files {
	return content.NewFiles(claim.Folder, claim.Vault, nil, c.opts.Log)
}

func (c *checkpoint) linkContents(each func(link func(content.File) error) error) error {
	from, to := c.filesOf(c.source), c.filesOf(c.target)
	if _, err := to.Prepare(); err != nil {
		return err
	}
	err := each(func(file content.File) error {
		shard, name := to.Locate(file)
		err := c.copier.Link(from.Path(file), shard, name)
		if fault.IsMissing(err) {
			c.Harmed, err = c.Harmed+1, nil
		}
		return err
	})
	return errors.Join(err, to.Sync())
}

// copyFormat1 needs the folder to itself, since a hub of that format knows nothing of a pin.
func (c *checkpoint) copyFormat1(ctx context.Context, key *vault.Key) error {
	claim, err := c.source.Claim(key, folder.ToRead)
	if err != nil {
		return fmt.Errorf("a folder of format 1 is copied only while its hub is stopped: %w", err)
	}
	defer func() { _ = claim.Release() }()
	from, to := claim.Sub(folder.IndexDir), c.target.Sub(folder.IndexDir)
	names, err := from.List()
	err = errors.Join(err, to.Make())
	for _, name := range names {
		if strings.HasSuffix(name, ".sst") {
			err = errors.Join(err, c.copier.Link(from.Path(name), to, name))
		} else {
			err = errors.Join(err, c.copier.Copy(from.Path(name), to, name))
		}
	}
	if err := errors.Join(err, to.Sync()); err != nil {
		return err
	}
	opts := c.opts
	opts.Mode = store.Salvage
	copied, err := store.Open(ctx, c.target, opts)
	if err != nil {
		return err
	}
	c.Files = copied.State().Total.Files
	return errors.Join(copied.Close(), c.linkContents(func(link func(content.File) error) error { return c.filesOf(claim).Each(ctx, link) }))
}
