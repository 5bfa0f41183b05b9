package hub

import (
	"errors"
	"net/http"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/stowhub/stowhub/drivers"
)

// routeByCleanPath makes chi match the path as net/http decoded it, once, less empty segments.
func routeByCleanPath(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		chi.RouteContext(r.Context()).RoutePath = cleanRoute(r)
		next.ServeHTTP(w, r)
	})
}

func cleanRoute(r *http.Request) string {
	path := r.URL.Path
	if strings.HasPrefix(path, "/") && !strings.HasSuffix(path, "/") && !strings.Contains(path, "//") {
		return path
	}
	return "/" + strings.TrimSuffix(drivers.CleanPrefix(path), "/")
}

// addressAndName returns what follows the route's own name: every route is /ROUTE[/ADDRESS[/NAME]].
func addressAndName(r *http.Request) (address, name string) {
	_, rest, _ := strings.Cut(cleanRoute(r)[1:], "/")
	address, name, _ = strings.Cut(rest, "/")
	return address, name
}

func address(r *http.Request) string {
	address, _ := addressAndName(r)
	return address
}

func fileName(r *http.Request) string {
	_, name := addressAndName(r)
	return name
}

func filePath(r *http.Request) (drivers.Path, error) { return drivers.NewPath(addressAndName(r)) }

// storedPath is path, unless the request names it with empty segments and a file has just that
// name. Gaia kept them on S3 and Azure, so such a file stays the one that its app reads and writes.
func (s *Server) storedPath(r *http.Request, path drivers.Path) (drivers.Path, error) {
	literal := drivers.Path{Bucket: path.Bucket, Name: r.URL.Path}
	// The route and the address come off.
	for range 2 {
		_, literal.Name, _ = strings.Cut(strings.TrimLeft(literal.Name, "/"), "/")
	}
	if literal == path || len(literal.Name) > drivers.MaxNameBytes {
		return path, nil
	}
	_, err := s.store.Stat(r.Context(), literal)
	if errors.Is(err, drivers.ErrNotFound) || errors.Is(err, drivers.ErrBadPath) {
		return path, nil
	}
	return literal, err
}
