package client

import (
	"context"
	"time"

	"github.com/stowhub/stowhub/internal/base/pause"
)

// Revoke ends every token of the client's key that was issued before the call, and returns the
// cut-off. The client itself keeps working.
//
// Hubs compare whole seconds, so Revoke first waits for the next one: a cut-off in the current
// second would spare tokens just issued, and one in the future would refuse new ones.
func (c *Client) Revoke(ctx context.Context) (time.Time, error) {
	cutoff := time.Now().Truncate(time.Second).Add(time.Second)
	for time.Now().Before(cutoff) {
		if !pause.For(ctx, time.Until(cutoff)) {
			return time.Time{}, ctx.Err()
		}
	}
	c.keepToken("", time.Time{})
	type revocation struct {
		Cutoff int64 `json:"oldestValidTimestamp,string"`
	}
	if _, err := postJSON[struct{}](ctx, c, "/revoke-all/"+c.address, revocation{cutoff.Unix()}); err != nil {
		return time.Time{}, err
	}
	return cutoff, nil
}
