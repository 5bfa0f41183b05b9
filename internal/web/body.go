package web

import (
	"errors"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/stowhub/stowhub/internal/base/stall"
)

// The failures of a request's body.
var (
	ErrStalled    = errors.New("the upload stalled; nothing was stored")
	ErrBrokenBody = errors.New("the body broke off before its end; nothing was stored")
)

// watchedBody is a request body whose failures are refusals, so no driver's fault is assumed.
type watchedBody struct {
	io.ReadCloser
	control  *http.ResponseController
	stall    time.Duration
	complete bool
	failure  error
	received int64
}

// watch takes the place of the request's body, with a deadline that moves on with each read.
func (b *watchedBody) watch(w http.ResponseWriter, r *http.Request, stall time.Duration) {
	b.ReadCloser, b.control, b.stall = r.Body, http.NewResponseController(w), stall
	// net/http itself reads a body that the handler ignores.
	b.allow(stall)
	r.Body = b
}

func (b *watchedBody) Read(p []byte) (int, error) {
	switch {
	case b.complete:
		return 0, io.EOF
	case b.failure != nil:
		return 0, b.failure
	}
	b.allow(b.stall)
	n, err := b.ReadCloser.Read(p)
	b.received += int64(n)
	switch {
	case err == nil:
		return n, nil
	case errors.Is(err, io.EOF):
		b.complete = true
		return n, io.EOF
	case errors.Is(err, os.ErrDeadlineExceeded):
		b.failure = ErrStalled
	default:
		b.failure = ErrBrokenBody
	}
	return n, b.failure
}

// linger sends the reply and then discards what the client still uploads. Closing at once would
// reset the connection, and the client would see that in place of the status.
func (b *watchedBody) linger(limit int64) {
	if b.failure != nil || b.control.EnableFullDuplex() != nil || b.control.Flush() != nil {
		return
	}
	b.allow(min(stall.LingerTime, b.stall))
	_, _ = io.CopyN(io.Discard, b.ReadCloser, limit)
}

func (b *watchedBody) allow(wait time.Duration) {
	// This fails only for a ResponseWriter that has no connection to time out.
	_ = b.control.SetReadDeadline(time.Now().Add(wait))
}
