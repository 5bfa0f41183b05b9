// Package spool holds a stream on disk until it is uploaded.
package spool

import (
	"context"
	"fmt"
	"io"
	"math"

	"github.com/stowhub/stowhub/internal/base/keystream"
	"github.com/stowhub/stowhub/internal/base/pause"
)

// Fill copies a pipe to a temporary file, stopping just past limit bytes. The upload can then be
// retried, and a pause in the pipe does not look like a stall to the hub.
func Fill(ctx context.Context, pipe io.Reader, limit int64) (*keystream.TempFile, error) {
	file, err := keystream.CreateTemp()
	if err != nil {
		return nil, fmt.Errorf("buffering the input: %w", err)
	}
	_, err = pause.ForRead(ctx, func() (int64, error) {
		return io.Copy(file, io.LimitReader(pipe, min(limit, math.MaxInt64-1)+1))
	})
	if err != nil {
		file.Discard()
		return nil, fmt.Errorf("buffering the input: %w", err)
	}
	return file, nil
}
