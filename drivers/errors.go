package drivers

import (
	"errors"
	"fmt"
)

// Errors that drivers return, wrapped or not. Test for them with errors.Is.
var (
	ErrNotFound = errors.New("the file does not exist")
	ErrBadPath  = errors.New("bad path")
	// ErrBadType and ErrTooLarge report a content type, metadata or a size that the backend cannot store.
	ErrBadType  = errors.New("bad content type")
	ErrTooLarge = errors.New("the file is too large for this hub's store")
	// ErrBusy reports that another change to the same path is in flight.
	ErrBusy      = errors.New("another write or delete of this path is in progress")
	ErrBadCursor = errors.New("the page cursor is not one that this hub issued")
	ErrPermanent = errors.New("the file is permanent")
	// ErrUnsupported reports an option that the backend cannot honour.
	ErrUnsupported = errors.New("this hub's store does not offer that")
	// ErrNoStore reports that a backend was to be opened, not created, and does not exist.
	ErrNoStore = errors.New("there is no store in it")
	// ErrFull reports that the backend has no room for a change, which has therefore not happened.
	ErrFull = errors.New("the hub's storage is full")
	// ErrUnavailable reports a failure of the backend, which says nothing about the file.
	ErrUnavailable = errors.New("storage is unavailable")
)

// PreconditionError reports a write whose Condition did not hold.
type PreconditionError struct {
	// ETag is the current file's, or "" if there is no file.
	ETag string
}

func (e *PreconditionError) Error() string {
	if e.ETag == "" {
		return "precondition failed: the file does not exist"
	}
	return fmt.Sprintf("precondition failed: the file exists with ETag %q", e.ETag)
}

// RangeError reports a Range that selects no byte of the file.
type RangeError struct {
	// Size is the length of the whole file.
	Size int64
}

func (e *RangeError) Error() string {
	return fmt.Sprintf("the range starts past the end of the file, which has %d bytes", e.Size)
}
