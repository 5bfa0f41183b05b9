// Package feed follows a bucket's changes across lost connections.
package feed

import (
	"context"
	"errors"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/base/pause"
)

const reconnectWait = time.Second

// Observer hears what Follow meets.
type Observer struct {
	// Started is called once, at the first connection.
	Started func()
	// Dropped is called once for each outage.
	Dropped func(error)
	// Changed gets each write, delete and reset. An error ends Follow.
	Changed func(client.Event) error
}

// Follow reconnects for ever once it has been connected, and misses nothing meanwhile.
func Follow(ctx context.Context, hub *client.Client, prefix, after string, observer Observer) error {
	for everConnected, connected := false, false; ; {
		for event, err := range hub.Watch(ctx, prefix, after) {
			switch {
			case err != nil && (!everConnected || !errors.Is(err, client.ErrUnavailable) || ctx.Err() != nil):
				return err
			case err != nil && connected:
				observer.Dropped(err)
			case err == nil && !everConnected:
				observer.Started()
			}
			if connected = err == nil; !connected {
				break
			}
			if after, everConnected = event.ID, true; event.Kind != "" && event.Kind != "ready" {
				if err := observer.Changed(event); err != nil {
					return err
				}
			}
		}
		if !pause.For(ctx, reconnectWait) {
			return ctx.Err()
		}
	}
}
