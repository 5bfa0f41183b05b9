package hub

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/stowhub/stowhub/auth"
)

const maxJSONBodyBytes = 4096

func (s *Server) authenticate(r *http.Request) (auth.Grant, error) {
	return s.authorizer.Authenticate(r.Context(), r.Header.Get("Authorization"), address(r))
}

// limitedBody returns the body, which fails past limit, or refuses a length declared above it.
func limitedBody(r *http.Request, limit int64) (io.Reader, error) {
	if r.ContentLength > limit {
		return nil, &http.MaxBytesError{Limit: limit}
	}
	return http.MaxBytesReader(nil, r.Body, limit), nil
}

// readJSON decodes the body, whatever its Content-Type. An empty body gives the zero value.
func readJSON[T any](r *http.Request) (T, error) {
	var value T
	body, err := limitedBody(r, maxJSONBodyBytes)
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
	err = json.Unmarshal(text, &value)
	var wrongType *json.UnmarshalTypeError
	switch {
	case errors.As(err, &wrongType) && wrongType.Field != "":
		return value, badInput(fmt.Sprintf("%s cannot be a JSON %s", wrongType.Field, wrongType.Value))
	case wrongType != nil:
		return value, badInput("the body must be a JSON object")
	case err != nil:
		return value, badInput("the body is not valid JSON: " + err.Error())
	}
	return value, nil
}
