// Package batch works on many files at once, so that one failure does not stop the others.
package batch

import (
	"context"
	"errors"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/client"
)

// MaxHubFailures in a row end a batch: the hub is down, is full or refuses the key.
const MaxHubFailures = 8

// Job is the work on one file, whose result is an R.
type Job[R any] struct {
	Name string
	// Size is the job's share of the progress, or negative if that is unknown.
	Size int64
	Run  func(context.Context, Meter) (R, error)
}

// Failed stands for a file that is known to fail before any work starts.
func Failed[R any](name string, err error) Job[R] {
	return Job[R]{Name: name, Run: func(context.Context, Meter) (none R, _ error) { return none, err }}
}

// TotalSize adds up the sizes that are known.
func TotalSize[R any](jobs []Job[R]) (total int64) {
	for _, job := range jobs {
		total += max(job.Size, 0)
	}
	return total
}

// Names returns those of the jobs.
func Names[R any](jobs []Job[R]) []string {
	names := make([]string, len(jobs))
	for i, job := range jobs {
		names[i] = job.Name
	}
	return names
}

// Observer hears of each job as it goes. Its functions are called concurrently.
type Observer[R any] struct {
	NewMeter func() Meter
	// Done fails the job if it returns an error.
	Done func(R) error
	// Failed is not called once the context has ended.
	Failed func(name string, err error)
}

// Outcome is how the jobs that were tried ended.
type Outcome struct {
	Succeeded int
	// Failures are in the order that they happened.
	Failures []error
}

// Run fails only if ctx ends before every job has succeeded.
func Run[R any](ctx context.Context, jobs []Job[R], parallel int, observer Observer[R]) (Outcome, error) {
	var ended tally
	var workers errgroup.Group
	workers.SetLimit(parallel)
	for _, job := range jobs {
		workers.Go(func() error {
			if ctx.Err() != nil || ended.gaveUp() {
				return nil
			}
			meter := observer.NewMeter()
			result, err := job.Run(ctx, meter)
			meter(job.Size)
			if err == nil {
				err = observer.Done(result)
			}
			if err != nil && ctx.Err() == nil {
				observer.Failed(job.Name, err)
			}
			ended.add(err)
			return nil
		})
	}
	_ = workers.Wait()
	if ended.Succeeded < len(jobs) {
		return ended.Outcome, ctx.Err()
	}
	return ended.Outcome, nil
}

type tally struct {
	mu sync.Mutex
	Outcome
	hubFailures int
}

func (t *tally) add(err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err == nil {
		t.Succeeded++
		t.hubFailures = 0
		return
	}
	t.Failures = append(t.Failures, err)
	if errors.Is(err, client.ErrUnavailable) || errors.Is(err, client.ErrDenied) || errors.Is(err, client.ErrFull) {
		t.hubFailures++
	}
}

func (t *tally) gaveUp() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.hubFailures >= MaxHubFailures
}
