package client

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
)

// The kinds of failure. Test for them with errors.Is.
var (
	ErrNoKey    = errors.New("the client has no key")
	ErrNotFound = errors.New("the file does not exist")
	// ErrDenied reports a refused token, missing social proofs or a read host's 403.
	ErrDenied   = errors.New("access is denied")
	ErrBadName  = errors.New("bad file name")
	ErrTooLarge = errors.New("the file is too large")
	// ErrFull reports that the hub has no room for the file.
	ErrFull = errors.New("the hub is full")
	// ErrPrecondition reports that PutOptions.IfMatch or IfAbsent did not hold.
	ErrPrecondition = errors.New("the precondition failed")
	// ErrSourceChanged reports that CopyOptions.SourceETag did not hold. It is also an ErrPrecondition.
	ErrSourceChanged = fmt.Errorf("%w: the source has changed", ErrPrecondition)
	// ErrBusy reports that another change to the same file outlasted the retries.
	ErrBusy  = errors.New("the file is being changed")
	ErrRange = errors.New("the range starts past the end of the file")
	// ErrUnavailable reports a network failure, a stall, a rate limit or a server error. A change
	// that fails with it may still have happened.
	ErrUnavailable = errors.New("the hub is unavailable")
	ErrBadReply    = errors.New("the reply is not that of a Gaia hub")
)

const maxErrorBytes = 4096

// StatusError is a refusal by the hub or its read host. It wraps the matching kind of failure.
// Its text fields come from the server, so escape them before showing them.
type StatusError struct {
	Status int
	// Name is Gaia's name for the error, such as "ValidationError", or "".
	Name    string
	Message string
	// ETag is the file's current ETag, if the hub sent it with a 412.
	ETag string

	kind error
}

func (e *StatusError) Error() string { return fmt.Sprintf("%s (HTTP %d)", e.Message, e.Status) }

func (e *StatusError) Unwrap() error { return e.kind }

func readStatusError(reply *http.Response) *StatusError {
	var body struct {
		Message string `json:"message"`
		Name    string `json:"error"`
		ETag    string `json:"etag"`
	}
	// Proxies and read hosts answer in HTML or XML, for which the status alone must do.
	_ = json.NewDecoder(io.LimitReader(reply.Body, maxErrorBytes)).Decode(&body)
	if location := reply.Header.Get("Location"); location != "" {
		body.Message = "the hub redirects to " + location + ", and tokens do not follow redirects: correct the hub URL"
	}
	if body.Message == "" {
		body.Message = http.StatusText(reply.StatusCode)
	}
	return &StatusError{
		Status:  reply.StatusCode,
		Name:    body.Name,
		Message: body.Message,
		ETag:    body.ETag,
		kind:    failureKind(reply.StatusCode, body.Name),
	}
}

func failureKind(status int, name string) error {
	switch {
	case name == "BadPathError":
		return ErrBadName
	case name == "SourceChangedError":
		return ErrSourceChanged
	case status == http.StatusNotImplemented:
		return errors.ErrUnsupported
	case status == http.StatusInsufficientStorage:
		return ErrFull
	case status >= http.StatusInternalServerError:
		return ErrUnavailable
	}
	return kindOfStatus[status]
}

var kindOfStatus = map[int]error{
	http.StatusUnauthorized:                 ErrDenied,
	http.StatusPaymentRequired:              ErrDenied,
	http.StatusForbidden:                    ErrDenied,
	http.StatusNotFound:                     ErrNotFound,
	http.StatusRequestTimeout:               ErrUnavailable,
	http.StatusConflict:                     ErrBusy,
	http.StatusPreconditionFailed:           ErrPrecondition,
	http.StatusRequestEntityTooLarge:        ErrTooLarge,
	http.StatusRequestedRangeNotSatisfiable: ErrRange,
	http.StatusTooManyRequests:              ErrUnavailable,
}
