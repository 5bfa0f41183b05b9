package reply

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
)

// jsonType is shared by all replies, so never appended to or changed.
var jsonType = []string{"application/json; charset=utf-8"}

// JSON sends value with a status.
func JSON[T any](w http.ResponseWriter, status int, value T) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	header := w.Header()
	header["Content-Type"], header["Content-Length"] = jsonType, []string{strconv.Itoa(len(body))}
	w.WriteHeader(status)
	_, _ = w.Write(body) // fails only if the client has gone
	return nil
}

// LimitedBody returns the body, which fails past limit, or refuses a length declared above it.
func LimitedBody(r *http.Request, limit int64) (io.Reader, error) {
	if r.ContentLength > limit {
		return nil, &http.MaxBytesError{Limit: limit}
	}
	return http.MaxBytesReader(nil, r.Body, limit), nil
}

// ReadJSON decodes the body, whatever its Content-Type. An empty body gives the zero value.
func ReadJSON[T any](r *http.Request, limit int64) (T, error) { return read[T](r, limit, false) }

// ReadStrictJSON also refuses an unknown field, which may be a restriction misspelled.
func ReadStrictJSON[T any](r *http.Request, limit int64) (T, error) { return read[T](r, limit, true) }

func read[T any](r *http.Request, limit int64, strict bool) (T, error) {
	var value T
	if encoding := r.Header.Get("Content-Encoding"); encoding != "" && !strings.EqualFold(encoding, "identity") {
		return value, BadEncoding("only a file's body can have a Content-Encoding")
	}
	body, err := LimitedBody(r, limit)
	if err != nil {
		return value, err
	}
	text, err := io.ReadAll(body)
	if err != nil {
		return value, err
	}
	if text = bytes.TrimSpace(bytes.TrimPrefix(text, []byte("\ufeff"))); len(text) == 0 {
		return value, nil
	}
	if err = json.Unmarshal(text, &value); err == nil && strict {
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(new(T)); err != nil {
			return value, BadInput("the body has an " + strings.TrimPrefix(err.Error(), "json: "))
		}
	}
	var wrongType *json.UnmarshalTypeError
	switch {
	case errors.As(err, &wrongType) && wrongType.Field != "":
		return value, BadInput(fmt.Sprintf("%s cannot be a JSON %s", wrongType.Field, wrongType.Value))
	case wrongType != nil:
		return value, BadInput("the body must be a JSON object")
	case err != nil:
		return value, BadInput("the body is not valid JSON: " + err.Error())
	}
	return value, nil
}

type health struct {
	Status string `json:"status"`
}

// Health answers /healthz and /readyz, given why the hub is not ready, or nil.
func Health(w http.ResponseWriter, notReady error) error {
	if notReady != nil {
		return notReady
	}
	w.Header().Set("Cache-Control", "no-store")
	return JSON(w, http.StatusOK, health{"ok"})
}
