// Package reply is how both HTTP listeners read JSON and answer errors.
package reply

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
)

// Refusal is an error as the client sees it. Gaia clients choose their exception by status.
type Refusal struct {
	Status     int           `json:"-"`
	RetryAfter time.Duration `json:"-"`
	Message    string        `json:"message"`
	Name       string        `json:"error"`
	ETag       string        `json:"etag,omitempty"`
	*Figures
}

// Figures go with a QuotaExceededError.
type Figures drivers.QuotaError

func (e *Refusal) Error() string { return e.Message }

// Refuse returns a refusal that says no more than this.
func Refuse(status int, name, message string) *Refusal {
	return &Refusal{Status: status, Name: name, Message: message}
}

// BadInput is a 400.
func BadInput(message string) *Refusal {
	return Refuse(http.StatusBadRequest, "InvalidInputError", message)
}

var (
	errOutage = &Refusal{Status: http.StatusServiceUnavailable, Name: "ServiceUnavailableError", Message: "storage is unavailable; try again", RetryAfter: time.Second}
	errBug    = Refuse(http.StatusInternalServerError, "InternalError", "the hub failed; its log has the cause")
)

// sentinels gives the status and name of the errors whose own text is fit for the client.
var sentinels = []struct {
	err    error
	status int
	name   string
}{
	{auth.ErrRevoked, http.StatusUnauthorized, "AuthTokenTimestampValidationError"},
	{auth.ErrInvalidToken, http.StatusUnauthorized, "ValidationError"},
	{auth.ErrNotEnoughProof, http.StatusPaymentRequired, "NotEnoughProofError"},
	{auth.ErrBadRequest, http.StatusBadRequest, "InvalidInputError"},
	{auth.ErrReadOnly, http.StatusForbidden, "ReservationExpiredError"},
	{auth.ErrNoReservation, http.StatusNotFound, "DoesNotExist"},
	{auth.ErrReserved, http.StatusConflict, "ConflictError"},
	{auth.ErrNotOffered, http.StatusBadRequest, "NotOfferedError"},
	{drivers.ErrUnsupported, http.StatusBadRequest, "NotOfferedError"},
	{drivers.ErrPermanent, http.StatusForbidden, "PermanentFileError"},
	{auth.ErrBadCutoff, http.StatusBadRequest, "InvalidInputError"},
	{drivers.ErrBadCursor, http.StatusBadRequest, "InvalidInputError"},
	{drivers.ErrBadType, http.StatusBadRequest, "InvalidInputError"},
	{drivers.ErrTooLarge, http.StatusRequestEntityTooLarge, "PayloadTooLargeError"},
	{drivers.ErrBadPath, http.StatusForbidden, "BadPathError"},
	{drivers.ErrNotFound, http.StatusNotFound, "DoesNotExist"},
	{drivers.ErrFull, http.StatusInsufficientStorage, "InsufficientStorageError"},
	{drivers.ErrBusy, http.StatusConflict, "ConflictError"},
}

// Classify is the one place where an error gets its status.
func Classify(err error) *Refusal {
	// An outage comes first: what it wraps says nothing about the token or the file.
	if errors.Is(err, drivers.ErrUnavailable) || errors.Is(err, context.Canceled) {
		return errOutage
	}
	if known, ok := errors.AsType[*Refusal](err); ok {
		return known
	}
	for _, sentinel := range sentinels {
		if errors.Is(err, sentinel.err) {
			return &Refusal{Status: sentinel.status, Name: sentinel.name, Message: err.Error()}
		}
	}
	if _, ok := errors.AsType[*drivers.PreconditionError](err); ok {
		return &Refusal{Status: http.StatusPreconditionFailed, Name: "PreconditionFailedError", Message: err.Error()}
	}
	if over, ok := errors.AsType[*drivers.QuotaError](err); ok {
		return &Refusal{Status: http.StatusRequestEntityTooLarge, Name: "QuotaExceededError", Message: over.Error(), Figures: (*Figures)(over)}
	}
	if _, ok := errors.AsType[*drivers.RangeError](err); ok {
		return &Refusal{Status: http.StatusRequestedRangeNotSatisfiable, Name: "RangeNotSatisfiableError", Message: err.Error()}
	}
	if large, ok := errors.AsType[*http.MaxBytesError](err); ok {
		message := fmt.Sprintf("the body is over this hub's limit of %d bytes", large.Limit)
		return &Refusal{Status: http.StatusRequestEntityTooLarge, Name: "PayloadTooLargeError", Message: message}
	}
	return errBug
}

// Level is how much the operator needs to hear of an error.
func Level(err error) slog.Level {
	// The driver logs a full disk once, where a line for each request would help to fill it.
	if status := Classify(err).Status; status >= http.StatusInternalServerError && status != http.StatusNotImplemented && !errors.Is(err, context.Canceled) && !errors.Is(err, drivers.ErrFull) {
		return slog.LevelError
	}
	return slog.LevelInfo
}

// Send answers with the refusal.
func (e Refusal) Send(w http.ResponseWriter) {
	w.Header().Set("Cache-Control", "no-store")
	if e.RetryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(e.RetryAfter.Seconds()))))
	}
	_ = JSON(w, e.Status, e) // a struct of strings always encodes
}
