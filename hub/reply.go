package hub

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strconv"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
)

// refusal is an error as the client sees it. Gaia clients choose their exception by status.
type refusal struct {
	status        int
	name, message string
}

func (e *refusal) Error() string { return e.message }

var (
	errNoRoute = &refusal{http.StatusNotFound, "DoesNotExist", "no such route; a hub describes itself at /hub_info"}
	errOutage  = &refusal{http.StatusServiceUnavailable, "ServiceUnavailableError", "storage is unavailable; try again"}
	errBug     = &refusal{http.StatusInternalServerError, "InternalError", "the hub failed; its log has the cause"}
)

func badInput(message string) *refusal {
	return &refusal{http.StatusBadRequest, "InvalidInputError", message}
}

// sentinels gives the status and name of the errors whose own text is fit for the client.
var sentinels = []struct {
	err    error
	status int
	name   string
}{
	{auth.ErrRevoked, http.StatusUnauthorized, "AuthTokenTimestampValidationError"},
	{auth.ErrInvalidToken, http.StatusUnauthorized, "ValidationError"},
	{auth.ErrBadCutoff, http.StatusBadRequest, "InvalidInputError"},
	{drivers.ErrBadCursor, http.StatusBadRequest, "InvalidInputError"},
	{drivers.ErrBadType, http.StatusBadRequest, "InvalidInputError"},
	{drivers.ErrTooLarge, http.StatusRequestEntityTooLarge, "PayloadTooLargeError"},
	{drivers.ErrBadPath, http.StatusForbidden, "BadPathError"},
	{drivers.ErrNotFound, http.StatusNotFound, "DoesNotExist"},
	{drivers.ErrFull, http.StatusInsufficientStorage, "InsufficientStorageError"},
	{drivers.ErrBusy, http.StatusConflict, "ConflictError"},
}

func classify(err error) *refusal {
	// An outage comes first: what it wraps says nothing about the token or the file.
	if errors.Is(err, drivers.ErrUnavailable) || errors.Is(err, context.Canceled) {
		return errOutage
	}
	if known, ok := errors.AsType[*refusal](err); ok {
		return known
	}
	for _, sentinel := range sentinels {
		if errors.Is(err, sentinel.err) {
			return &refusal{sentinel.status, sentinel.name, err.Error()}
		}
	}
	if _, ok := errors.AsType[*drivers.PreconditionError](err); ok {
		return &refusal{http.StatusPreconditionFailed, "PreconditionFailedError", err.Error()}
	}
	if _, ok := errors.AsType[*drivers.RangeError](err); ok {
		return &refusal{http.StatusRequestedRangeNotSatisfiable, "RangeNotSatisfiableError", err.Error()}
	}
	if large, ok := errors.AsType[*http.MaxBytesError](err); ok {
		message := fmt.Sprintf("the body is over this hub's limit of %d bytes", large.Limit)
		return &refusal{http.StatusRequestEntityTooLarge, "PayloadTooLargeError", message}
	}
	return errBug
}

type errorReply struct {
	Message string `json:"message"`
	Error   string `json:"error"`
	ETag    string `json:"etag,omitempty"`
}

// refuse is the one place where an error becomes a reply.
func (s *Server) refuse(w http.ResponseWriter, r *http.Request, err error) {
	answer := classify(err)
	status := answer.status
	if status == http.StatusForbidden && r.Method == http.MethodDelete {
		status = http.StatusBadRequest
	}
	level := slog.LevelDebug
	// The driver logs a full disk once, where a line for each request would help to fill it.
	if status >= http.StatusInternalServerError && !errors.Is(err, context.Canceled) && !errors.Is(err, drivers.ErrFull) {
		level = slog.LevelError
	}
	s.opts.Logger.Log(r.Context(), level, "request refused",
		"method", r.Method, "path", r.URL.Path, "status", status, "error", err)

	header := w.Header()
	header.Set("Cache-Control", "no-store")
	reply := errorReply{Message: answer.message, Error: answer.name}
	if unmet, ok := errors.AsType[*drivers.PreconditionError](err); ok && unmet.ETag != "" {
		reply.ETag = quoteETag(unmet.ETag)
	}
	if outside, ok := errors.AsType[*drivers.RangeError](err); ok {
		header.Set("Content-Range", fmt.Sprintf("bytes */%d", outside.Size))
	}
	if answer == errOutage {
		header.Set("Retry-After", "1")
	}
	if body, ok := r.Body.(*watchedBody); ok && !body.complete {
		header.Set("Connection", "close")
		defer body.linger(s.maxUploadBytes())
	}
	_ = writeJSON(w, status, reply) // a struct of strings always encodes
}

func writeJSON[T any](w http.ResponseWriter, status int, value T) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json; charset=utf-8")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, _ = w.Write(body) // fails only if the client has gone
	return nil
}
