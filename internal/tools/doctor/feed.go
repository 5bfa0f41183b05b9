package doctor

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/stowhub/stowhub/client"
)

// feedPatience is how long an event may take that the hub sends within 0.1 s.
const feedPatience = 10 * time.Second

var errFeedHeld = fmt.Errorf("no event arrived in %s, so something on the way holds them back", feedPatience)

func (v *visit) checkFeed() {
	const check = "change feed"
	switch err := v.awaitOwnChange(); {
	case err == nil:
		v.Pass(check, "a change is announced at once")
	case errors.Is(err, errors.ErrUnsupported):
		v.Pass(check, "this hub's driver has none")
	case errors.Is(err, client.ErrNotFound):
		v.Pass(check, "there is none, as on Gaia; a Stowhub hub's needs the proxy to pass /changes/")
	default:
		v.failOn(check, err, "Have the proxy pass /changes/ without buffering or compressing it; in nginx, set proxy_buffering off.")
	}
}

func (v *visit) awaitOwnChange() error {
	file := v.newScratch("")
	defer file.remove()
	ctx, cancel := context.WithCancelCause(v.ctx)
	defer cancel(nil)
	patience := time.AfterFunc(feedPatience, func() { cancel(errFeedHeld) })
	defer patience.Stop()
	for event, err := range v.hub.Watch(ctx, file.name, "") {
		switch {
		case err != nil && ctx.Err() != nil:
			return context.Cause(ctx)
		case err != nil:
			return err
		case event.Kind == "write":
			return nil
		case event.Kind == "ready":
			// A slow write is not the feed's fault.
			patience.Stop()
			if _, err := file.write(firstText, client.PutOptions{}); err != nil {
				return err
			}
			patience.Reset(feedPatience)
		}
	}
	return errFeedHeld
}
