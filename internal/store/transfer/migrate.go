package transfer

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

// maxOutages in a row end a migration, since a store is down.
const maxOutages = 100

var errNewerAtTarget = errors.New("the target has a different, newer file; --overwrite replaces it")

// Migration copies all of one store to another. It deletes nothing, so it can be run again, and
// then copies only what is missing or changed.
type Migration struct {
	From Source
	// To may be nil in a dry run, for a store that does not exist yet.
	To       drivers.DriverModel
	Exposure Exposure
	// KeepsEmptySegments is set if the target can hold the names that Gaia left on S3 and Azure.
	KeepsEmptySegments bool
	// IsFolder says that the target, even if it is yet to be made, is a data folder.
	IsFolder bool

	DryRun, Overwrite bool
	Parallel          int
	// Report is told of each file, one at a time, with why it could not move or nil.
	Report func(Listed, error)
}

// Totals count the files of a Migration. In a dry run, Copied is what would be.
type Totals struct {
	Copied      int64 `json:"copied"`
	CopiedBytes int64 `json:"copiedBytes"`
	Unchanged   int64 `json:"unchanged"`
	Failed      int64 `json:"failed"`
	// VersionsLeft are old ones, which the target cannot hold.
	VersionsLeft int64 `json:"versionsLeft,omitempty"`
}

// Run fails only if it could not go through all files.
func (m Migration) Run(ctx context.Context) (totals Totals, err error) {
	copier := NewCopier(m.From, m.To, m.Exposure)
	copier.keepsVersions = copier.keepsVersions || m.IsFolder
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(m.Parallel)
	var mu sync.Mutex
	outages, versionsLeft := 0, int64(0)
	for file, err := range m.From.All(ctx) {
		if err != nil {
			err = cmp.Or(group.Wait(), err)
			return totals, err
		}
		if _, isOld := records.OwnerOfOld(file.Path.Bucket); !copier.Takes(file.Path) {
			if isOld {
				versionsLeft++
			}
			continue
		}
		group.Go(func() error {
			copied, err := m.move(ctx, copier, file)
			if !m.DryRun {
				err = copier.Insist(ctx, err, func() (err error) {
					copied, err = m.move(ctx, copier, file)
					return err
				})
			}
			if ctx.Err() != nil {
				return ctx.Err()
			}
			mu.Lock()
			defer mu.Unlock()
			totals.add(file, copied, err)
			m.Report(file, err)
			if outages++; !isOutage(err) {
				outages = 0
			} else if outages == maxOutages {
				return fmt.Errorf("stopped after %d failures in a row; run it again to go on: %w", maxOutages, err)
			}
			return nil
		})
	}
	err = group.Wait()
	totals.VersionsLeft = versionsLeft
	return totals, err
}

// TotalSize adds up the sizes of a source's files.
func TotalSize(ctx context.Context, source Source) (total int64, err error) {
	for file, err := range source.All(ctx) {
		if err != nil {
			return 0, err
		}
		total += file.Size
	}
	return total, nil
}

func isOutage(err error) bool {
	return errors.Is(err, drivers.ErrFull) || (errors.Is(err, drivers.ErrUnavailable) && !errors.As(err, new(RefusedError)))
}

func (t *Totals) add(file Listed, copied bool, err error) {
	switch {
	case err != nil:
		t.Failed++
	case copied:
		t.Copied, t.CopiedBytes = t.Copied+1, t.CopiedBytes+file.Size
	default:
		t.Unchanged++
	}
}

func (m Migration) move(ctx context.Context, copier *Copier, file Listed) (copied bool, err error) {
	target, err := m.targetOf(ctx, file)
	if err != nil {
		return false, err
	}
	account, err := copier.MayLand(ctx, file.Path)
	if err != nil {
		return false, err
	}
	if needed, err := m.isNeeded(ctx, copier, file.Path, target); !needed || err != nil {
		return false, err
	}
	if record := auth.AccountPath(file.Path.Bucket); account != "" {
		if _, err := m.isNeeded(ctx, copier, record, record); err != nil {
			return false, fmt.Errorf("it is private, and %s, which says so, cannot move: %w", record, err)
		}
	}
	if m.DryRun {
		return true, nil
	}
	sent, err := copier.Copy(ctx, file.Path, target)
	if err != nil {
		return false, err
	}
	stored, err := checksum(ctx, m.To, target)
	if err == nil && !bytes.Equal(sent, stored) {
		// Left there, it would pass for a good copy in the next run.
		err = errors.Join(errors.New("the copy reads back with other bytes"), m.To.Purge(ctx, target))
	}
	return true, err
}

// targetOf drops a name's empty segments where the target needs that. Requests drop them too, but
// for the last of an S3 folder's marker.
func (m Migration) targetOf(ctx context.Context, file Listed) (drivers.Path, error) {
	if _, isOld := records.OwnerOfOld(file.Path.Bucket); isOld {
		return file.Path, file.Problem
	}
	clean, err := drivers.NewPath(file.Path.Bucket, file.Path.Name)
	if err = cmp.Or(file.Problem, err); err != nil || drivers.CleanPrefix(file.Path.Name) == file.Path.Name || m.KeepsEmptySegments {
		return file.Path, err
	}
	if _, err = m.From.Stat(ctx, clean); err == nil {
		err = fmt.Errorf("without its empty segments, its name is that of %s", clean)
	} else if errors.Is(err, drivers.ErrNotFound) {
		err = nil
	}
	return clean, err
}

func (m Migration) isNeeded(ctx context.Context, copier *Copier, path, target drivers.Path) (bool, error) {
	theirs, err := drivers.FileInfo{}, drivers.ErrNotFound
	if m.To != nil {
		theirs, err = m.To.Stat(ctx, target)
	}
	missing := errors.Is(err, drivers.ErrNotFound)
	if err != nil && !missing {
		return false, err
	}
	// A dry run looks at the source all the same, to find what could not be read.
	if missing && !m.DryRun {
		return true, nil
	}
	ours, err := m.From.Stat(ctx, path)
	if err != nil || missing {
		return true, err
	}
	if same, err := copier.Same(ctx, path, target, ours, theirs); same || err != nil {
		return false, err
	}
	switch {
	case m.Overwrite:
	case theirs.Permanent:
		return false, fmt.Errorf("at the target %w; --overwrite replaces it", drivers.ErrPermanent)
	case isLater(theirs.ModTime, ours.ModTime):
		return false, errNewerAtTarget
	}
	return true, nil
}

// isLater allows for a store that keeps whole seconds.
func isLater(theirs, ours time.Time) bool {
	if ours.Nanosecond() == 0 {
		theirs = theirs.Truncate(time.Second)
	}
	return theirs.After(ours)
}
