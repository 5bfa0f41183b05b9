package client_test

import (
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// pagedHub answers each page cursor, as JSON text, with a fixed reply.
func pagedHub(t *testing.T, pages map[string]string) *client.Client {
	t.Helper()
	return clientOf(t, otherHub(func(w http.ResponseWriter, r *http.Request) {
		var body struct{ Page json.RawMessage }
		if err := json.NewDecoder(r.Body).Decode(&body); err != nil {
			t.Error(err)
		}
		w.WriteHeader(http.StatusAccepted)
		_, _ = io.WriteString(w, pages[string(body.Page)])
	}))
}

func TestListGaiaPages(t *testing.T) {
	c := pagedHub(t, map[string]string{
		`null`: `{"entries":["in/a","out"],"page":"1"}`,
		`"1"`:  `{"entries":[null],"page":2}`,
		`2`:    `{"entries":[{"name":"in/b","contentLength":3,"etag":"e","lastModifiedDate":60.5}],"page":"3"}`,
		`"3"`:  `{"entries":[],"page":"4"}`,
	})
	got, err := list(t, c, client.ListOptions{Prefix: "in/", Stat: true})
	kit.Check(t, err)
	want := []client.FileInfo{{Name: "in/a", Size: -1}, {Name: "in/b", Size: 3, ETag: "e", ModTime: time.Unix(60, 0).UTC()}}
	if !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestListRefusesNonsense(t *testing.T) {
	const loop = `{"entries":["a"],"page":"1"}`
	for _, first := range []string{loop, `{}`, `{"entries":[1]}`} {
		_, err := list(t, pagedHub(t, map[string]string{`null`: first, `"1"`: loop}), client.ListOptions{})
		kit.WantError(t, err, client.ErrBadReply)
	}
}
