package disk

import (
	"context"
	"errors"
	"log/slog"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/recovery"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
	"github.com/stowhub/stowhub/drivers/disk/internal/vault"
	"github.com/stowhub/stowhub/internal/store/records"
)

// LostBucket receives the contents that no name refers to. No front serves it.
const LostBucket = records.LostBucket

// ProblemKind says how a Problem can be mended.
type ProblemKind string

// The kinds of Problem.
const (
	// DamagedFile needs an upload of the same bytes, unless a repair finds a sound copy.
	DamagedFile = ProblemKind(recovery.Damaged)
	// LostName is a file, or with no Path some changes, whose record cannot be read. The store opens
	// only once a repair has accepted the loss.
	LostName = ProblemKind(recovery.Lost)
	// BadIndex is an index that is missing, unreadable or wrong. A repair rebuilds it.
	BadIndex = ProblemKind(recovery.BadIndex)
	// BadCopy is a harmed file whose records are kept twice. A repair writes them again.
	BadCopy = ProblemKind(recovery.BadCopy)
	// ClosedBucket is one of Driver.ClosedBuckets.
	ClosedBucket = ProblemKind(recovery.Closed)
	// Orphan is stored data that nothing uses. A crash may leave some, and a repair sets it aside.
	Orphan = ProblemKind(recovery.Orphan)
	// SetAside is data that is kept until the operator removes it.
	SetAside = ProblemKind(recovery.SetAside)
)

// Problem is one finding of Check.
type Problem struct {
	Kind ProblemKind
	// Path is the bucket and name of the affected file, if there is one.
	Path     string
	Detail   string
	Repaired bool
}

// CheckOptions configure Check.
type CheckOptions struct {
	// Key is that of an encrypted store.
	Key *Key
	// Repair mends what can be, and upgrades an older format. Without it Check changes nothing.
	Repair bool
	// From, if set, is a copy of the store from which a repair takes the bytes of damaged files.
	From drivers.DriverModel
	// Progress, if set, is told how many of the contents' bytes are verified.
	Progress func(done, total int64)
}

// CheckReport is the outcome of Check.
type CheckReport struct {
	Files, Contents int64
	Problems        []Problem
}

// Check audits the journal of dir's store, compares its index with that, verifies the hash of every
// content and looks for orphans. The store must not be in use.
func Check(ctx context.Context, dir string, opts CheckOptions) (CheckReport, error) {
	// The report says all that the log would.
	return checkWith(ctx, dir, Options{Key: opts.Key, Logger: slog.New(slog.DiscardHandler)}, opts)
}

func checkWith(ctx context.Context, dir string, settings Options, opts CheckOptions) (CheckReport, error) {
	purpose := folder.ToRead
	if opts.Repair {
		purpose = folder.ToChange
	}
	claim, err := settings.folder(dir).Claim((*vault.Key)(settings.Key), purpose)
	if err != nil {
		return CheckReport{}, inFolder(dir, err)
	}
	found, err := recovery.Check(ctx, claim, recovery.CheckOptions{Store: settings.forStore(store.Salvage), Repair: opts.Repair, From: opts.From, Progress: opts.Progress})
	if err = errors.Join(err, claim.Release()); err != nil {
		return CheckReport{}, inFolder(dir, err)
	}
	report := CheckReport{Files: found.Files, Contents: found.Contents}
	for _, p := range found.Problems {
		report.Problems = append(report.Problems, Problem{ProblemKind(p.Kind), p.Path, p.Detail, p.Repaired})
	}
	return report, nil
}
