package hub

import (
	"net/http"

	"github.com/stowhub/stowhub/internal/web"
)

// Shared by all replies, so never appended to or changed.
var (
	anyOrigin      = []string{"*"}
	allowedMethods = []string{"DELETE,POST,GET,OPTIONS,HEAD"}
	allowedHeaders = []string{"Authorization,Content-Type,If-Match,If-None-Match,Range"}
	// No route uses cookies, so no header has anything to hide from a page. The names are for
	// clients that look for them.
	exposedHeaders = []string{"ETag,Content-Range,Retry-After,Accept-Ranges,*"}
	noSniff        = []string{"nosniff"}
)

const (
	preflightSeconds = "86400"
	// preflightHeaders matter only there, and would lengthen every other reply. stacks.js sends
	// X-Hiro-Product with each request that has no headers of its own.
	preflightHeaders = ",If-Range,If-Modified-Since,If-Unmodified-Since,Content-Encoding,Cache-Control,Last-Event-ID,Stowhub-Modified,X-Hiro-Product"
)

// allowCrossOrigin opens every reply to any origin, which is safe because no route uses cookies.
func allowCrossOrigin(header http.Header) {
	header["Access-Control-Allow-Origin"] = anyOrigin
	header["Access-Control-Allow-Methods"] = allowedMethods
	header["Access-Control-Allow-Headers"] = allowedHeaders
	header["Access-Control-Expose-Headers"] = exposedHeaders
	header["X-Content-Type-Options"] = noSniff
}

func answerPreflight(w *web.Exchange, _ *http.Request) error {
	w.Header().Set("Access-Control-Allow-Headers", allowedHeaders[0]+preflightHeaders)
	w.Header().Set("Access-Control-Max-Age", preflightSeconds)
	w.WriteHeader(http.StatusNoContent)
	return nil
}
