package hub

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
)

const maxJSONBodyBytes = 4096

// routeByCleanPath makes chi match the path as net/http decoded it, once, less empty segments.
func routeByCleanPath(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		chi.RouteContext(r.Context()).RoutePath = cleanRoute(r)
		next.ServeHTTP(w, r)
	})
}

func cleanRoute(r *http.Request) string {
	return "/" + strings.TrimSuffix(drivers.CleanPrefix(r.URL.Path), "/")
}

func address(r *http.Request) string { return chi.URLParam(r, "address") }

func filePath(r *http.Request) (drivers.Path, error) {
	return drivers.NewPath(address(r), chi.URLParam(r, "*"))
}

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
