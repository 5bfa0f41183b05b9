package hub

import (
	"net/http"
	"strings"
)

// Shared by all replies, so never appended to or changed.
var (
	anyOrigin      = []string{"*"}
	allowedMethods = []string{"DELETE,POST,GET,OPTIONS,HEAD"}
	allowedHeaders = []string{"Authorization,Content-Type,If-Match,If-None-Match,Range"}
	exposedHeaders = []string{"ETag,Content-Range,Retry-After"}
	noSniff        = []string{"nosniff"}
)

const preflightSeconds = "86400"

// allowCrossOrigin opens every reply to any origin, which is safe because no route uses cookies.
func allowCrossOrigin(header http.Header) {
	header["Access-Control-Allow-Origin"] = anyOrigin
	header["Access-Control-Allow-Methods"] = allowedMethods
	header["Access-Control-Allow-Headers"] = allowedHeaders
	header["Access-Control-Expose-Headers"] = exposedHeaders
	header["X-Content-Type-Options"] = noSniff
}

func answerPreflight(w http.ResponseWriter, r *http.Request) error {
	switch route := cleanRoute(r); {
	case strings.HasPrefix(route, "/changes/"):
		w.Header().Set("Access-Control-Allow-Headers", allowedHeaders[0]+",Last-Event-ID")
	case strings.HasPrefix(route, "/read/"):
		w.Header().Set("Access-Control-Allow-Headers", allowedHeaders[0]+",If-Range,If-Modified-Since")
	}
	w.Header().Set("Access-Control-Max-Age", preflightSeconds)
	w.WriteHeader(http.StatusNoContent)
	return nil
}
