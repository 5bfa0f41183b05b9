package hub

import (
	"testing"

	"github.com/stowhub/stowhub/internal/testing/released"
)

func TestReleasedRoutesRemain(t *testing.T) {
	released.HoldRoutes(t, "hub-routes", routesOnly(Options{}).router)
}
