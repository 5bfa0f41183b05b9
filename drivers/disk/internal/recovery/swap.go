package recovery

import (
	"errors"
	"log/slog"

	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
)

const (
	// A new journal and its index are written in draftDir, and are whole once that is readyDir.
	draftDir = "rewrite.draft"
	readyDir = "rewrite.ready"
	// supersedesFile in there says that nothing of the old index was left behind.
	supersedesFile = "supersedes"
)

// swap puts a whole draft in the place of the journal and the index. Until the format file says so,
// a folder of format 1 may still be written to by an earlier version, and the draft counts for nothing.
func swap(claim *folder.Claim, log *slog.Logger) error {
	if err := claim.Rename(draftDir, readyDir); err != nil {
		return err
	}
	if claim.Format.Version == 1 {
		if err := claim.SaveFormat(); err != nil {
			return err
		}
	}
	return finishSwap(claim, log)
}

// finishSwap may be repeated after a crash at any step.
func finishSwap(claim *folder.Claim, log *slog.Logger) error {
	if ready, err := claim.Has(readyDir); !ready {
		return errors.Join(err, claim.FS.RemoveAll(claim.Path(draftDir)))
	}
	ready := claim.Sub(readyDir)
	supersedes, err := ready.Has(supersedesFile)
	if err != nil {
		return err
	}
	// The marks of unwanted files hold only beside the journal that they were made with.
	if err := claim.Remove(folder.TempDir); err != nil {
		return err
	}
	for _, name := range []string{folder.IndexDir, folder.WitnessDir, folder.JournalDir} {
		if waiting, err := ready.Has(name); err != nil {
			return err
		} else if !waiting {
			continue
		}
		if err := moveAway(claim, name, supersedes, log); err != nil {
			return err
		}
		if err := claim.FS.Rename(ready.Path(name), claim.Path(name)); err != nil {
			return err
		}
		if err := errors.Join(claim.Sync(), ready.Sync()); err != nil {
			return err
		}
	}
	return claim.Remove(readyDir)
}

func moveAway(claim *folder.Claim, name string, isSuperseded bool, log *slog.Logger) error {
	if exists, err := claim.Has(name); !exists {
		return err
	}
	if isSuperseded {
		return claim.Remove(name)
	}
	path, err := claim.SetAside(claim.Path(name))
	if err == nil {
		log.Warn("set aside what the repair has replaced", "path", path)
	}
	return err
}
