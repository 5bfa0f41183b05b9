// Package relocate copies and moves files and folders within a bucket.
package relocate

import (
	"context"
	"errors"
	"fmt"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/remove"
)

// Request is one run of mv or cp.
type Request struct {
	Hub *client.Client
	// Sources and Target are as the user typed them.
	Sources []string
	Target  string

	Move, Recursive bool
	// Merge lets a folder take a name that another has, and Overwrite lets a file.
	Merge, Overwrite bool
	DryRun           bool
	Warn             func(name, warning string)
}

// Result is a file that has its new name.
type Result struct {
	From string `json:"from"`
	To   string `json:"to"`
	// Replaced is set if another file had that name.
	Replaced bool `json:"replaced,omitempty"`
}

// Misuse is a request that cannot mean what was typed.
type Misuse string

func (m Misuse) Error() string { return string(m) }

func misusef(format string, args ...any) error { return Misuse(fmt.Sprintf(format, args...)) }

// Plan returns a job for each file. It refuses the whole request for anything that it can foresee,
// since half a folder is worse than none.
func (r Request) Plan(ctx context.Context) ([]batch.Job[Result], error) {
	steps, err := r.steps(ctx)
	if err == nil {
		err = r.checkSteps(steps)
	}
	if err == nil {
		err = r.warnOfPublishing(ctx, steps)
	}
	if err != nil {
		return nil, err
	}
	info, err := r.Hub.Info(ctx)
	if err != nil {
		return nil, err
	}
	carry := r.onHub
	if !info.Features.Copies {
		carry = r.throughClient
		r.Warn("", "this hub cannot copy or move files itself, so each is downloaded and uploaded again")
	}
	jobs, takesBackups := make([]batch.Job[Result], len(steps)), false
	for i, s := range steps {
		takesBackups = takesBackups || (r.Move && remove.IsBackup(s.source.Name))
		jobs[i] = batch.Job[Result]{Name: s.source.Name, Size: s.source.Size, Run: func(ctx context.Context, _ batch.Meter) (result Result, err error) {
			if !r.DryRun {
				err = carry(ctx, s)
			}
			return Result{s.source.Name, s.to, s.replaces()}, err
		}}
	}
	if takesBackups {
		r.Warn(remove.Guarded, "restore finds backups only here, so move them back before you need them")
	}
	return jobs, nil
}

func (r Request) warnOfPublishing(ctx context.Context, steps []step) error {
	private, err := r.Hub.PrivatePrefixes(ctx)
	if errors.Is(err, client.ErrNotFound) {
		return nil // Gaia has no private files
	}
	var published []step
	for _, s := range steps {
		if auth.Covers(private, s.source.Name) && !auth.Covers(private, s.to) {
			published = append(published, s)
		}
	}
	if len(published) > 0 {
		r.Warn(published[0].source.Name, fmt.Sprintf("it is private, and as %s it is public%s; 'stowhub private' marks a name",
			published[0].to, andMore(len(published))))
	}
	return err
}

func andMore(count int) string {
	if count == 1 {
		return ""
	}
	return fmt.Sprintf(", like %d more", count-1)
}
