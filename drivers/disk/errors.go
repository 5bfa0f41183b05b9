package disk

import (
	"errors"

	"github.com/cockroachdb/pebble/v2"

	"github.com/stowhub/stowhub/drivers"
)

var (
	errDamaged      = errors.New("stored content is damaged")
	errIndexDamaged = errors.New("the index is damaged; stop the hub and run 'stowhub check --repair'")
)

// outage is a failure of the disk or the index.
type outage struct{ cause error }

func (e *outage) Error() string   { return drivers.ErrUnavailable.Error() + ": " + e.cause.Error() }
func (e *outage) Unwrap() []error { return []error{drivers.ErrUnavailable, e.cause} }

// unavailable marks err as an outage, and passes nil through.
func unavailable(err error) error {
	if err == nil {
		return nil
	}
	if pebble.IsCorruptionError(err) {
		// Pebble's own text runs over several lines and does not say what to do.
		err = errIndexDamaged
	}
	return &outage{err}
}

// causeOf drops the words that make an error an outage.
func causeOf(err error) error {
	if failure, ok := errors.AsType[*outage](err); ok {
		return failure.cause
	}
	return err
}
