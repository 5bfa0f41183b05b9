// Package reply is how both HTTP listeners read JSON and answer errors.
package reply

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/labels"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/web"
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

// BadEncoding is a 415.
func BadEncoding(message string) *Refusal {
	return Refuse(http.StatusUnsupportedMediaType, "UnsupportedEncodingError", message)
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
	{s3access.ErrInvalid, http.StatusBadRequest, "InvalidInputError"},
	{s3access.ErrTooMany, http.StatusBadRequest, "InvalidInputError"},
	{s3access.ErrTaken, http.StatusConflict, "ConflictError"},
	{s3access.ErrNotEmpty, http.StatusConflict, "ConflictError"},
	{s3access.ErrNoBucket, http.StatusNotFound, "DoesNotExist"},
	{labels.ErrInvalid, http.StatusBadRequest, "InvalidInputError"},
	{s3access.ErrNoKey, http.StatusNotFound, "DoesNotExist"},
	{versions.ErrInvalid, http.StatusBadRequest, "InvalidInputError"},
	{drivers.ErrVersionsFull, http.StatusRequestEntityTooLarge, "QuotaExceededError"},
	{web.ErrStalled, http.StatusRequestTimeout, "RequestTimeoutError"},
	{web.ErrBrokenBody, http.StatusBadRequest, "InvalidInputError"},
	{web.ErrBadUpload, http.StatusBadRequest, "InvalidInputError"},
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
	if over, ok := errors.AsType[*web.RateError](err); ok {
		return Refuse(http.StatusTooManyRequests, "TooManyRequestsError", over.Error())
	}
	if large, ok := errors.AsType[*http.MaxBytesError](err); ok {
		message := fmt.Sprintf("the body is over this hub's limit of %d bytes", large.Limit)
		return &Refusal{Status: http.StatusRequestEntityTooLarge, Name: "PayloadTooLargeError", Message: message}
	}
	return errBug
}

// StatusOf is for web.Front.
func StatusOf(err error) int { return Classify(err).Status }

// Send answers with the refusal.
func (e Refusal) Send(w http.ResponseWriter) {
	w.Header().Set("Cache-Control", "no-store")
	if e.RetryAfter > 0 {
		web.SetRetryAfter(w.Header(), e.RetryAfter)
	}
	switch e.Status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", `Bearer realm="stowhub"`)
	case http.StatusUnsupportedMediaType:
		w.Header().Set("Accept-Encoding", "identity")
	}
	_ = JSON(w, e.Status, e) // a struct of strings always encodes
}
