package client_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestAFileKeepsItsOwnTime(t *testing.T) {
	c := clientOf(t, realHub(t, hub.Options{}))
	features := kit.Must(c.Info(t.Context())).Features
	kit.Equal(t, features.KeepsModified && features.ListsModified, true)
	for _, at := range []time.Time{time.Date(2300, 1, 2, 3, 4, 5, 6, time.UTC), time.Unix(0, 0).UTC(), {}} {
		kit.Must(c.Put(t.Context(), "a", strings.NewReader("x"), client.PutOptions{Modified: at}))
		file := kit.Must(c.Stat(t.Context(), c.Address(), "a"))
		kit.Equal(t, file.Modified, at)
		kit.Equal(t, file.ModTime.Year() > 2000 && file.ModTime.Year() < 2300, true)
		kit.Equal(t, kit.Must(list(t, c, client.ListOptions{Stat: true}))[0].Modified, at)
	}
}

func TestAMalformedStoredTimeIsNone(t *testing.T) {
	c := clientOf(t, realHub(t, hub.Options{}))
	kit.Must(c.Put(t.Context(), "a", strings.NewReader("x"), client.PutOptions{Metadata: "meta-mtime=yesterday"}))
	kit.Equal(t, kit.Must(c.Stat(t.Context(), c.Address(), "a")).Modified, time.Time{})
	kit.Equal(t, kit.Must(list(t, c, client.ListOptions{Stat: true}))[0].Modified, time.Time{})
}
