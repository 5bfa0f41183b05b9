package client_test

import (
	"testing"
	"time"

	"github.com/stowhub/stowhub/hub"
)

func TestClientOutlivesItsOwnRevocation(t *testing.T) {
	c := clientOf(t, realHub(t, hub.Options{}))
	put(t, c, "f", "before")
	start := time.Now()
	cutoff, err := c.Revoke(t.Context())
	check(t, err)
	if cutoff.Unix() <= start.Unix() || cutoff.After(time.Now()) {
		t.Errorf("a call at %s set the cut-off %s", start, cutoff)
	}
	put(t, c, "f", "after")
	wantContent(t, c, "f", "after")
}
