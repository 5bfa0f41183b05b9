package cli

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/client"
)

const (
	defaultParallel = 8
	maxParallel     = 64
	// maxHubFailures in a row end a batch: the hub is down, is full or refuses the key.
	maxHubFailures = 8
)

// job is the work on one file of a batch.
type job struct {
	name string
	// size is the job's share of the progress bar.
	size int64
	run  func(context.Context, *meter) (result, error)
}

// failedJob stands for a file that is known to fail before any work starts.
func failedJob(name string, err error) job {
	return job{name: name, run: func(context.Context, *meter) (result, error) { return nil, err }}
}

func addParallelFlag(cmd *cobra.Command, parallel *int, usual int) {
	cmd.Flags().IntVarP(parallel, "parallel", "j", usual, fmt.Sprintf("work on `N` files at once, up to %d", maxParallel))
	checkFirst(cmd, func() error {
		if *parallel < 1 || *parallel > maxParallel {
			return usagef("--parallel must be from 1 to %d", maxParallel)
		}
		return nil
	})
}

// runBatch prints each job's result or failure as it ends. One failure does not stop the others.
func (o *output) runBatch(ctx context.Context, jobs []job, parallel int) error {
	var total int64
	for _, job := range jobs {
		total += max(job.size, 0)
	}
	defer o.startProgress(total)()

	var outcome tally
	var workers errgroup.Group
	workers.SetLimit(parallel)
	for _, job := range jobs {
		workers.Go(func() error {
			if ctx.Err() != nil || outcome.gaveUp() {
				return nil
			}
			progress := &meter{out: o}
			done, err := job.run(ctx, progress)
			progress.reach(job.size)
			if err == nil {
				err = o.print(done)
			}
			if err != nil && ctx.Err() == nil {
				o.failure(job.name, err)
			}
			outcome.add(err)
			return nil
		})
	}
	_ = workers.Wait()
	if ctx.Err() != nil && outcome.succeeded < len(jobs) {
		return ctx.Err()
	}
	return outcome.verdict(len(jobs))
}

// tally counts how the jobs of a batch ended.
type tally struct {
	mu                sync.Mutex
	succeeded, failed int
	hubFailures       int
	first             error
	// mixed is set once two failures call for different exit codes.
	mixed bool
}

func (t *tally) add(err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err == nil {
		t.succeeded++
		t.hubFailures = 0
		return
	}
	t.failed++
	if t.first == nil {
		t.first = err
	}
	t.mixed = t.mixed || exitCode(err) != exitCode(t.first)
	if errors.Is(err, client.ErrUnavailable) || errors.Is(err, client.ErrDenied) || errors.Is(err, client.ErrFull) {
		t.hubFailures++
	}
}

func (t *tally) gaveUp() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.hubFailures >= maxHubFailures
}

func (t *tally) verdict(jobs int) error {
	if t.succeeded == jobs {
		return nil
	}
	if jobs == 1 {
		return reportedError{t.first}
	}
	summary := fmt.Sprintf("%d of %d files failed", t.failed, jobs)
	if untried := jobs - t.succeeded - t.failed; untried > 0 {
		summary += fmt.Sprintf(" and %d were not tried", untried)
	}
	if t.succeeded > 0 || t.mixed {
		return fmt.Errorf("%w: %s", errPartial, summary)
	}
	return fmt.Errorf("%s: %w", summary, t.first)
}
