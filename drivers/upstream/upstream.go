// Package upstream is the DriverModel for another Gaia or Stowhub hub. A file is "{bucket}/{name}"
// in the bucket of one key there. docs/operate/mirrors.md has the details.
package upstream

import (
	"context"
	"errors"
	"fmt"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers/internal/objects"
)

// Driver is an open bucket on another hub.
type Driver = objects.Driver

// Settings hold what every remote store shares. Bucket is not used.
type Settings = objects.Settings

// Options configure a Driver.
type Options struct {
	Settings
	URL string
	Key *auth.PrivateKey
	// Association admits Key to a private hub.
	Association string
}

// Open finds out what the hub can do.
func Open(ctx context.Context, opts Options) (*Driver, error) {
	transport := objects.NewTransport(opts.Settings)
	hub, err := client.New(opts.URL, client.Options{Key: opts.Key, Association: opts.Association, Transport: transport, NoRetries: true})
	if err != nil {
		return nil, fmt.Errorf("hubSettings.url: %w", err)
	}
	anonymous, err := client.New(opts.URL, client.Options{Transport: transport, NoRetries: true})
	if err != nil {
		return nil, err
	}
	info, err := hub.Info(ctx)
	if err != nil {
		return nil, fmt.Errorf("no hub answers at hubSettings.url: %w", err)
	}
	c := hubClient{hub: hub, anonymous: anonymous}
	// Only Stowhub has this route, and only Stowhub lists by prefix and in order.
	if _, err = hub.PrivatePrefixes(ctx); errors.Is(err, client.ErrUnavailable) {
		return nil, err
	}
	c.listsInOrder = err == nil
	_, err = anonymous.Stat(ctx, hub.Address(), "stowhub-state/never-written")
	c.deniesMissing = errors.Is(err, client.ErrDenied)

	opts.Bucket = hub.Address()
	return objects.Open(ctx, objects.Store{
		Client: c, Transport: transport, PartBytes: info.MaxUploadBytes(),
		Endpoint: opts.URL, CredentialKeys: "hubSettings.keyFile and association, and that hub's whitelist",
	}, opts.Settings)
}
