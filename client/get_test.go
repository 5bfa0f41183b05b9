package client_test

import (
	"errors"
	"io"
	"net/http"
	"testing"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestRanges(t *testing.T) {
	const digits = "0123456789"
	stowhub := clientOf(t, realHub(t, hub.Options{}))
	put(t, stowhub, "f", digits)
	ignoresRange := clientOf(t, otherHub(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, digits) }))
	for _, c := range []*client.Client{stowhub, ignoresRange} {
		for span, want := range map[client.Range]string{
			{Length: 1}:             "0",
			{Offset: 7}:             "789",
			{Offset: 2, Length: 3}:  "234",
			{Offset: 8, Length: 50}: "89",
		} {
			if got, err := read(t, c, "f", span); err != nil || got != want {
				t.Errorf("%+v gives %q, %v; want %q", span, got, err, want)
			}
		}
		_, err := read(t, c, "f", client.Range{Offset: 10})
		kit.WantError(t, err, client.ErrRange)
		file, err := c.Get(t.Context(), c.Address(), "f", client.Range{Length: 2})
		kit.Check(t, err)
		kit.Check(t, file.Body.Close())
		if file.Size != int64(len(digits)) {
			t.Errorf("the size is %d, not that of the whole file", file.Size)
		}
	}
}

func TestTokenStaysWithTheHub(t *testing.T) {
	readHost := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "" {
			t.Errorf("the token reached %s", r.URL)
		}
		_, _ = io.WriteString(w, "served")
	}))
	c := clientOf(t, realHub(t, hub.Options{ReadURL: readHost + "/"}))
	put(t, c, "f", "stored")
	wantContent(t, c, "f", "served")

	c = clientOf(t, otherHub(http.RedirectHandler(readHost, http.StatusTemporaryRedirect).ServeHTTP))
	wantContent(t, c, "f", "served")
	refusal, ok := errors.AsType[*client.StatusError](c.Delete(t.Context(), "f"))
	if !ok || refusal.Status != http.StatusTemporaryRedirect {
		t.Errorf("a redirected delete gives %v", refusal)
	}
}
