package s3gw

import (
	"context"
	"log/slog"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/drivertest"
	"github.com/stowhub/stowhub/drivers/s3"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestOurOwnDriversConformOnThisFront(t *testing.T) {
	for name, open := range map[string]func(context.Context, s3.Options) (*s3.Driver, error){"aws": s3.OpenAWS, "minio": s3.OpenMinIO} {
		t.Run(name, func(t *testing.T) {
			// A driver puts its bucket before a name, which takes the longest past the limit of a key.
			drivertest.Run(t, func(t *testing.T) drivers.DriverModel {
				s := newSite(t, Options{})
				return kit.Must(open(t.Context(), s3.Options{
					Settings: s3.Settings{Bucket: "hub", PermanentFiles: strings.HasSuffix(t.Name(), "/Permanent"), Logger: failOnWarning(t)},
					Endpoint: s.Endpoint, AccessKeyID: s.ID, SecretAccessKey: s.Secret, Region: "us-east-1",
				}))
			}, strings.Repeat("n", drivers.MaxNameBytes))
		})
	}
}

type failingWriter struct{ t *testing.T }

func (w failingWriter) Write(p []byte) (int, error) {
	w.t.Errorf("the driver warns: %s", p)
	return len(p), nil
}

// failOnWarning holds the front to checking conditions, since a driver warns of a store that does not.
func failOnWarning(t *testing.T) *slog.Logger {
	return slog.New(slog.NewTextHandler(failingWriter{t}, nil))
}
