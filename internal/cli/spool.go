package cli

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
)

// spool copies a pipe to a temporary file, stopping just past limit bytes. The upload can then be
// retried, and a pause in the pipe does not look like a stall to the hub.
func spool(ctx context.Context, pipe io.Reader, limit int64) (file *os.File, discard func(), err error) {
	file, err = os.CreateTemp("", "stowhub-put-")
	if err != nil {
		return nil, nil, fmt.Errorf("buffering the input: %w", err)
	}
	discard = func() {
		_ = file.Close()
		_ = os.Remove(file.Name())
	}
	target := file
	_, err = interruptible(ctx, func() (int64, error) {
		return io.Copy(target, io.LimitReader(pipe, min(limit, math.MaxInt64-1)+1))
	})
	if err != nil {
		discard()
		return nil, nil, fmt.Errorf("buffering the input: %w", err)
	}
	return file, discard, nil
}
