package hub

import (
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/testing/openapitest"
)

// noStore is enough for a hub that serves no file.
type noStore struct{ drivers.DriverModel }

func (noStore) ReadURLPrefix() string { return "" }

func routesOnly(opts Options) *Server { return New(noStore{}, nil, opts) }

func TestOpenAPIMatchesTheRoutes(t *testing.T) {
	openapitest.Match(t, "../docs/reference/openapi.yaml", "hub", routesOnly(Options{}).router)
}
