package recovery

import (
	"context"
	"log/slog"
)

// errorsOnly is for a store that is being made, whose missing index is no news.
func errorsOnly(log *slog.Logger) *slog.Logger { return slog.New(errorHandler{log.Handler()}) }

type errorHandler struct{ slog.Handler }

func (h errorHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelError && h.Handler.Enabled(ctx, level)
}
