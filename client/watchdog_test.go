package client_test

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestStalledServer(t *testing.T) {
	for _, sendsHeaders := range []bool{false, true} {
		hubURL := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if sendsHeaders {
				_ = http.NewResponseController(w).Flush()
			}
			<-r.Context().Done()
		}))
		_, err := connect(t, hubURL, client.Options{StallTimeout: 50 * time.Millisecond}).Info(t.Context())
		kit.WantError(t, err, client.ErrUnavailable)
		if !strings.Contains(err.Error(), "no data moved") {
			t.Errorf("the error does not name the stall: %v", err)
		}
	}
}

// slowReader waits before each byte.
type slowReader struct {
	source io.Reader
	wait   time.Duration
}

func (r slowReader) Read(p []byte) (int, error) {
	time.Sleep(r.wait)
	return r.source.Read(p[:1])
}

// slowLink is a hub behind a link that moves a byte every 25 seconds. It has no socket, so that
// it can run on synctest's clock.
type slowLink struct{}

func (slowLink) RoundTrip(r *http.Request) (*http.Response, error) {
	if _, err := io.ReadAll(slowReader{r.Body, 25 * time.Second}); err != nil {
		return nil, err
	}
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	const reply = `{"challenge_text":"sign","read_url_prefix":"http://localhost/","publicURL":"f"}`
	body, send := io.Pipe()
	go func() {
		_, _ = io.Copy(send, slowReader{strings.NewReader(reply), 25 * time.Second})
		_ = send.CloseWithError(r.Context().Err())
	}()
	return &http.Response{StatusCode: http.StatusOK, Body: body}, nil
}

func TestSlowLinkAndSlowSourceAreNotStalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := connect(t, "http://localhost", client.Options{Transport: slowLink{}})
		_, err := c.Put(t.Context(), "f", slowReader{strings.NewReader("patience"), time.Hour}, client.PutOptions{})
		kit.Check(t, err)
	})
}
