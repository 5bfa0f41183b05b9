package client_test

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestFileLifeCycle(t *testing.T) {
	c := clientOf(t, realHub(t, hub.Options{}))
	for name, content := range map[string]string{
		"plain":                 "text",
		"empty":                 "",
		"a b/ü+%41?x=1#top;.md": strings.Repeat("large", 100_000),
	} {
		stored := put(t, c, name, content)
		wantContent(t, c, name, content)
		info, err := c.Stat(t.Context(), c.Address(), name)
		kit.Check(t, err)
		if info.ETag != stored.ETag || info.Size != int64(len(content)) || info.ContentType != "text/plain" || info.ModTime.IsZero() {
			t.Errorf("stored %+v, but stat gives %+v", stored, info)
		}
		files, err := list(t, c, client.ListOptions{Stat: true})
		kit.Check(t, err)
		if len(files) != 1 || files[0].Name != name || files[0].ETag != stored.ETag || !files[0].ModTime.Equal(info.ModTime) {
			t.Errorf("stat gives %+v, but the listing %+v", info, files)
		}
		kit.Check(t, c.Delete(t.Context(), name))
		kit.WantError(t, c.Delete(t.Context(), name), client.ErrNotFound)
		_, err = c.Stat(t.Context(), c.Address(), name)
		kit.WantError(t, err, client.ErrNotFound)
	}
}

func TestBadNames(t *testing.T) {
	c := clientOf(t, realHub(t, hub.Options{}))
	for _, name := range []string{"", "/", "../x", "a/./b", "line\nbreak", strings.Repeat("n", 961)} {
		_, err := c.Put(t.Context(), name, strings.NewReader("x"), client.PutOptions{})
		kit.WantError(t, err, client.ErrBadName)
		kit.WantError(t, c.Delete(t.Context(), name), client.ErrBadName)
	}
}

func TestBadHubURLsAreRefusedWithoutEcho(t *testing.T) {
	for _, hubURL := range []string{"", "localhost:1", "ftp://localhost", "http://me:secret@localhost", "http://localhost/?secret"} {
		if _, err := client.New(hubURL, client.Options{}); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("New(%q) gives %v", hubURL, err)
		}
	}
}

func TestClientWithoutKeyOnlyReads(t *testing.T) {
	hubURL := serve(t, realHub(t, hub.Options{}))
	owner := connect(t, hubURL, client.Options{})
	put(t, owner, "f", "x")
	reader, err := client.New(hubURL+"/", client.Options{})
	kit.Check(t, err)
	_, err = reader.Stat(t.Context(), owner.Address(), "f")
	kit.Check(t, err)
	kit.WantError(t, reader.Delete(t.Context(), "f"), client.ErrNoKey)
}

func TestServerThatIsNoHub(t *testing.T) {
	for _, body := range []string{"<html>", "{}", `{"challenge_text":"x","read_url_prefix":"file:///"}`} {
		c := clientOf(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, body) }))
		_, err := c.Info(t.Context())
		kit.WantError(t, err, client.ErrBadReply)
	}
	_, err := read(t, clientOf(t, http.NotFoundHandler()), "f", client.Range{})
	if !errors.Is(err, client.ErrBadReply) || errors.Is(err, client.ErrNotFound) {
		t.Errorf("a missing hub_info gives %v", err)
	}
}
