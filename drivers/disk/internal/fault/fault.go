// Package fault tells the disk store's failures apart: harmed bytes, a full disk, and the rest.
package fault

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
)

// The kinds of damage.
var (
	ErrContent     = errors.New("stored content is damaged")
	ErrContentGone = Unavailable(fmt.Errorf("%w: it is missing", ErrContent))
	ErrIndex       = errors.New("the index is damaged")
)

const repairAdvice = "; stop the hub, copy the folder and run 'stowhub check --repair'"

// NeedsRepair adds the way forward to damage that the store cannot mend by itself.
func NeedsRepair(cause error) error { return fmt.Errorf("%w%s", cause, repairAdvice) }

// WithoutAdvice describes damage to one who is repairing it.
func WithoutAdvice(err error) string { return strings.TrimSuffix(Cause(err).Error(), repairAdvice) }

// outage is a failure of the disk or the index.
type outage struct{ cause error }

func (e *outage) Error() string   { return drivers.ErrUnavailable.Error() + ": " + e.cause.Error() }
func (e *outage) Unwrap() []error { return []error{drivers.ErrUnavailable, e.cause} }

// Unavailable marks err as an outage, and passes nil through.
func Unavailable(err error) error {
	if err == nil {
		return nil
	}
	if pebble.IsCorruptionError(err) || errors.Is(err, pebble.ErrCorruption) {
		// Pebble's own text runs over several lines.
		err = ErrIndex
	}
	return &outage{Cause(err)}
}

// Cause drops the words that make an error an outage.
func Cause(err error) error {
	if failure, ok := errors.AsType[*outage](err); ok {
		return failure.cause
	}
	return err
}

// OfWrite is Unavailable for a write that has changed nothing.
func OfWrite(err error) error {
	if IsNoSpace(err) {
		return drivers.ErrFull
	}
	return Unavailable(err)
}

// IsDamage tells lost bytes from a failure that says nothing about them, such as a lack of handles.
func IsDamage(err error) bool {
	return errors.Is(err, ErrContent) || errors.Is(err, ErrIndex) || errors.Is(err, syscall.EIO)
}

// IsNoSpace reports a full disk or a spent quota.
func IsNoSpace(err error) bool { return vfs.IsNoSpaceError(err) || errors.Is(err, syscall.EDQUOT) }

// IsMissing reports a file that does not exist.
func IsMissing(err error) bool { return errors.Is(err, fs.ErrNotExist) }

// CloseQuietly is for handles that were only read, or whose data is being thrown away.
func CloseQuietly(c io.Closer) { _ = c.Close() }

// Must is for constructors that fail only on bad constant options.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
