package client_test

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func realHub(t *testing.T, opts hub.Options) http.Handler {
	t.Helper()
	opts.Logger = slog.New(slog.DiscardHandler)
	store, err := disk.Open(t.TempDir(), disk.Options{Logger: opts.Logger})
	kit.Check(t, err)
	t.Cleanup(func() { kit.Check(t, store.Close()) })
	authorizer, err := auth.New(auth.Options{ServerName: "test"}, store)
	kit.Check(t, err)
	return hub.New(store, authorizer, opts)
}

// otherHub answers hub_info as Gaia does, and leaves all else to handle.
func otherHub(handle http.HandlerFunc) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/hub_info" {
			handle(w, r)
			return
		}
		_, _ = fmt.Fprintf(w, `{"challenge_text":"sign","read_url_prefix":"http://%s/read/"}`, r.Host)
	})
}

func serve(t *testing.T, handler http.Handler) string {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func connect(t *testing.T, hubURL string, opts client.Options) *client.Client {
	t.Helper()
	var err error
	opts.Key, err = auth.GenerateKey()
	kit.Check(t, err)
	c, err := client.New(hubURL, opts)
	kit.Check(t, err)
	return c
}

func clientOf(t *testing.T, handler http.Handler) *client.Client {
	t.Helper()
	return connect(t, serve(t, handler), client.Options{})
}

func put(t *testing.T, c *client.Client, name, content string) client.Stored {
	t.Helper()
	stored, err := c.Put(t.Context(), name, strings.NewReader(content), client.PutOptions{ContentType: "text/plain"})
	kit.Check(t, err)
	return stored
}

func read(t *testing.T, c *client.Client, name string, span client.Range) (string, error) {
	t.Helper()
	file, err := c.Get(t.Context(), c.Address(), name, span)
	if err != nil {
		return "", err
	}
	content, err := io.ReadAll(file.Body)
	return string(content), errors.Join(err, file.Body.Close())
}

func wantContent(t *testing.T, c *client.Client, name, want string) {
	t.Helper()
	if got, err := read(t, c, name, client.Range{}); err != nil || got != want {
		t.Fatalf("%q holds %.40q (error %v), want %.40q", name, got, err, want)
	}
}

func list(t *testing.T, c *client.Client, opts client.ListOptions) (files []client.FileInfo, err error) {
	t.Helper()
	for file, err := range c.List(t.Context(), opts) {
		if err != nil {
			return files, err
		}
		files = append(files, file)
	}
	return files, nil
}
