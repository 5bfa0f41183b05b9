package admin

import (
	"net/http"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/released"
)

func TestReleasedRoutesRemain(t *testing.T) {
	released.HoldRoutes(t, "admin-routes", New(nil, Options{Metrics: http.NotFoundHandler()}).router)
}
