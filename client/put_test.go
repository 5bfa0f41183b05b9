package client_test

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestConditionalPut(t *testing.T) {
	c := clientOf(t, realHub(t, hub.Options{}))
	first := put(t, c, "f", "one")
	second, err := c.Put(t.Context(), "f", strings.NewReader("two"), client.PutOptions{IfMatch: first.ETag})
	kit.Check(t, err)
	for _, opts := range []client.PutOptions{{IfMatch: first.ETag}, {IfAbsent: true}} {
		_, err := c.Put(t.Context(), "f", strings.NewReader(strings.Repeat("x", 8<<20)), opts)
		kit.WantError(t, err, client.ErrPrecondition)
		if refusal, ok := errors.AsType[*client.StatusError](err); !ok || refusal.ETag != second.ETag {
			t.Errorf("%+v: the error %#v lacks the ETag %s", opts, err, second.ETag)
		}
	}
	wantContent(t, c, "f", "two")
}

func TestPutAtTheSizeLimit(t *testing.T) {
	c := clientOf(t, realHub(t, hub.Options{MaxUploadMegabytes: 1.0 / 1024}))
	full := strings.Repeat("x", 1024)
	put(t, c, "f", full)
	for _, content := range []io.Reader{strings.NewReader(full + "y"), io.MultiReader(strings.NewReader(full + "y"))} {
		_, err := c.Put(t.Context(), "f", content, client.PutOptions{})
		kit.WantError(t, err, client.ErrTooLarge)
	}
	wantContent(t, c, "f", full)
}

func TestBrokenSourceIsNotAnOutage(t *testing.T) {
	c := clientOf(t, realHub(t, hub.Options{}))
	put(t, c, "f", "good")
	broken := errors.New("bad sector")
	_, err := c.Put(t.Context(), "f", io.MultiReader(strings.NewReader("half"), iotest.ErrReader(broken)), client.PutOptions{})
	if !errors.Is(err, broken) || errors.Is(err, client.ErrUnavailable) {
		t.Errorf("got %v", err)
	}
	wantContent(t, c, "f", "good")
}

func TestPutToGaiaKeepsBareETagsAndEscapesTheURL(t *testing.T) {
	c := clientOf(t, otherHub(func(w http.ResponseWriter, r *http.Request) {
		if got := r.Header.Get("If-Match"); got != "abc" {
			t.Errorf("If-Match is %q", got)
		}
		_, _ = io.WriteString(w, `{"publicURL":"http://`+r.Host+`/read/a b#+","etag":"def"}`)
	}))
	stored, err := c.Put(t.Context(), "a b#+", strings.NewReader("x"), client.PutOptions{IfMatch: "abc"})
	kit.Check(t, err)
	if stored.ETag != "def" || !strings.HasSuffix(stored.URL, "/read/"+c.Address()+"/a%20b%23%2B") {
		t.Errorf("got %+v", stored)
	}
}
