package disk

import (
	"context"
	"errors"
	"fmt"
)

// ProblemKind says how a Problem can be mended.
type ProblemKind string

// The kinds of Problem.
const (
	// DamagedFile needs an upload of the same bytes, unless a repair finds a sound copy.
	DamagedFile ProblemKind = "damaged"
	// LostName is a file whose record cannot be read. It has to be stored again.
	LostName ProblemKind = "lost"
	// BadIndex is a wrong count or an unreadable part of the index, which a repair mends.
	BadIndex ProblemKind = "index"
	// Orphan is stored data that nothing uses. It is harmless, and a crash may leave some.
	Orphan ProblemKind = "orphan"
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
	// Repair mends what can be. Without it Check changes nothing.
	Repair bool
	// Progress, if set, is told how many of the contents' bytes are verified.
	Progress func(done, total int64)
}

// CheckReport is the outcome of Check.
type CheckReport struct {
	Files, Contents int64
	Problems        []Problem
}

// Check verifies the hash of every content in dir's store, recounts its index and looks for
// orphans. The store must not be in use.
func Check(ctx context.Context, dir string, opts CheckOptions) (CheckReport, error) {
	return newDriver(dir, Options{Key: opts.Key}).check(ctx, opts)
}

func (d *Driver) check(ctx context.Context, opts CheckOptions) (report CheckReport, err error) {
	defer func() {
		if err = errors.Join(err, d.release()); err != nil {
			err = fmt.Errorf("data folder %s: %w", d.folder.root, err)
		}
	}()
	// The survey meets a damaged state record again, and reports it.
	if err := d.open(readOnly); err != nil && (d.db == nil || !isDamage(err)) {
		return report, err
	}
	found, err := d.survey(ctx, opts.Progress)
	if err == nil && opts.Repair {
		found, err = d.repair(ctx, found, opts.Progress)
	}
	if err != nil {
		return report, err
	}
	return CheckReport{found.recount.total.files, found.recount.contents, found.problems}, nil
}
