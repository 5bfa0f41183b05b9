package cli

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/internal/tools/batch"
)

const (
	defaultParallel = 8
	maxParallel     = 64
)

func addParallelFlag(cmd *cobra.Command, parallel *int, usual int) {
	cmd.Flags().IntVarP(parallel, "parallel", "j", usual, fmt.Sprintf("work on `N` files at once, up to %d", maxParallel))
	checkFirst(cmd, func() error {
		if *parallel < 1 || *parallel > maxParallel {
			return usagef("--parallel must be from 1 to %d", maxParallel)
		}
		return nil
	})
}

// runBatch prints each job's result or failure as it ends.
func runBatch[R any](ctx context.Context, out *output, jobs []batch.Job[R], parallel int, line func(R) result) error {
	defer out.startProgress(batch.TotalSize(jobs))()
	outcome, err := batch.Run(ctx, jobs, parallel, batch.Observer[R]{
		NewMeter: func() batch.Meter { return (&meter{out: out}).reach },
		Done:     func(done R) error { return out.print(line(done)) },
		Failed:   out.failure,
	})
	if err != nil || outcome.Succeeded == len(jobs) {
		return err
	}
	return batchFailure(outcome, len(jobs))
}

// batchFailure has the exit code of the failures only if they all agree and nothing succeeded.
func batchFailure(outcome batch.Outcome, jobs int) error {
	first, failed := outcome.Failures[0], len(outcome.Failures)
	if jobs == 1 {
		return reportedError{first}
	}
	summary := fmt.Sprintf("%d of %d files failed", failed, jobs)
	if untried := jobs - outcome.Succeeded - failed; untried > 0 {
		summary += fmt.Sprintf(" and %d were not tried", untried)
	}
	mixed := slices.ContainsFunc(outcome.Failures, func(err error) bool { return exitCode(err) != exitCode(first) })
	if outcome.Succeeded > 0 || mixed {
		return fmt.Errorf("%w: %s", errPartial, summary)
	}
	return fmt.Errorf("%s: %w", summary, first)
}
