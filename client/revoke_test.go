package client_test

import (
	"testing"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestClientOutlivesItsOwnRevocation(t *testing.T) {
	c := clientOf(t, realHub(t, hub.Options{}))
	put(t, c, "f", "before")
	start := time.Now()
	cutoff, err := c.Revoke(t.Context())
	kit.Check(t, err)
	if cutoff.Unix() <= start.Unix() || cutoff.After(time.Now()) {
		t.Errorf("a call at %s set the cut-off %s", start, cutoff)
	}
	put(t, c, "f", "after")
	wantContent(t, c, "f", "after")
}

func TestClientOutlivesARevocationFromElsewhere(t *testing.T) {
	key, err := auth.GenerateKey()
	kit.Check(t, err)
	url := serve(t, realHub(t, hub.Options{}))
	c, err := client.New(url, client.Options{Key: key})
	kit.Check(t, err)
	elsewhere, err := client.New(url, client.Options{Key: key})
	kit.Check(t, err)
	put(t, c, "f", "before")
	_, err = elsewhere.Revoke(t.Context())
	kit.Check(t, err)
	put(t, c, "f", "after")
	wantContent(t, c, "f", "after")
}
