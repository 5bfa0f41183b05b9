package client_test

import (
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestRetries(t *testing.T) {
	tests := map[string]struct {
		status             int
		retryAfter         string
		refusals, attempts int32
		stream             bool
		want               error
	}{
		"conflict":         {status: 409, refusals: 1, attempts: 2},
		"rate limit":       {status: 429, retryAfter: "0", refusals: 4, attempts: 5},
		"lasting outage":   {status: 503, retryAfter: "0", refusals: 9, attempts: 5, want: client.ErrUnavailable},
		"too long to wait": {status: 429, retryAfter: "3600", refusals: 1, attempts: 1, want: client.ErrUnavailable},
		"stream":           {status: 409, refusals: 1, attempts: 1, stream: true, want: client.ErrBusy},
		"denied":           {status: 401, refusals: 1, attempts: 1, want: client.ErrDenied},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			var attempts atomic.Int32
			behind := realHub(t, hub.Options{})
			c := clientOf(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if r.Method != http.MethodPost || attempts.Add(1) > test.refusals {
					behind.ServeHTTP(w, r)
					return
				}
				_, _ = io.Copy(io.Discard, r.Body)
				w.Header().Set("Retry-After", test.retryAfter)
				w.WriteHeader(test.status)
			}))
			var content io.Reader = strings.NewReader("whole")
			if test.stream {
				content = io.MultiReader(content)
			}
			_, err := c.Put(t.Context(), "f", content, client.PutOptions{})
			kit.WantError(t, err, test.want)
			if attempts.Load() != test.attempts {
				t.Errorf("made %d attempts, want %d", attempts.Load(), test.attempts)
			}
			if err == nil {
				wantContent(t, c, "f", "whole")
			}
		})
	}
}
