package admin

import (
	"net/http"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/openapitest"
)

// The routes themselves are tested on a whole hub, in internal/app/server.
func TestOpenAPIMatchesTheRoutes(t *testing.T) {
	openapitest.Match(t, "../../docs/reference/openapi.yaml", "admin", New(nil, Options{Metrics: http.NotFoundHandler()}).router)
}
