package cli

import (
	"context"

	"github.com/stowhub/stowhub/internal/base/pause"
)

func interruptible[T any](ctx context.Context, read func() (T, error)) (T, error) {
	return pause.ForRead(ctx, read)
}
