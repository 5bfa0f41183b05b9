package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/tools/backup"
)

// Scripts rely on these numbers, which docs/reference/cli.md lists.
const (
	exitOK          = 0
	exitFailure     = 1
	exitUsage       = 2
	exitNotFound    = 3
	exitDenied      = 4
	exitConflict    = 5
	exitUnavailable = 6
	exitRefused     = 7
	exitPartial     = 8
	exitProblems    = 9
	exitInterrupted = 130
)

var (
	errPartial     = errors.New("not every file succeeded")
	errInterrupted = errors.New("interrupted")
)

// usageError is a mistake in the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// reportedError has been shown already, and only sets the exit code.
type reportedError struct{ error }

func (e reportedError) Unwrap() error { return e.error }

func exitCode(err error) int {
	switch {
	case errors.As(err, new(usageError)):
		return exitUsage
	case errors.Is(err, context.Canceled), errors.Is(err, errInterrupted):
		return exitInterrupted
	case errors.Is(err, errPartial):
		return exitPartial
	case errors.Is(err, errStoreDamaged), errors.Is(err, errChecksFailed), backup.IsDamage(err):
		return exitProblems
	case errors.Is(err, client.ErrNotFound), errors.Is(err, backup.ErrNoBackups), errors.Is(err, backup.ErrNoSnapshot):
		return exitNotFound
	case errors.Is(err, client.ErrDenied), errors.Is(err, backup.ErrPassword), errors.Is(err, disk.ErrKey):
		return exitDenied
	case errors.Is(err, client.ErrPrecondition), errors.Is(err, client.ErrBusy):
		return exitConflict
	case errors.Is(err, client.ErrUnavailable), errors.Is(err, client.ErrBadReply):
		return exitUnavailable
	case errors.Is(err, client.ErrBadName), errors.Is(err, client.ErrTooLarge), errors.Is(err, client.ErrFull):
		return exitRefused
	}
	return exitFailure
}
