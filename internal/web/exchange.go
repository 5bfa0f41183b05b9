// Package web is what the HTTP listeners share: the record of each request, stall timeouts, proxies,
// rate limits, conditions, ranges and the sandbox of stored pages. It knows no route, and leaves
// the wording of a refusal to each front.
package web

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"runtime/debug"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/stowhub/stowhub/drivers"
)

// HealthOperation is exempt from rate limits, and from the log unless it fails.
const HealthOperation = "health"

// Settings are what a reload may change of a Front. Only StallTimeout and Logger are needed.
type Settings struct {
	StallTimeout time.Duration
	Proxies      Proxies
	// LimitIP refuses a client that is over its rate.
	LimitIP func(netip.Addr) error
	// LingerBytes is how much of a refused upload is read, so that its sender sees the reply.
	LingerBytes int64
	// Observe is told of each request, and Count of each that succeeded in a bucket.
	Observe func(operation string, status int, took time.Duration, received, sent int64)
	Count   func(bucket string, received, sent int64)
	Logger  *slog.Logger
}

// Handler answers a request, or returns the error to answer with.
type Handler func(*Exchange, *http.Request) error

// Front does for every request of one listener what comes before and after its handler.
type Front struct {
	// IDHeader is the canonical name of the header that tells a request's id.
	IDHeader string
	// Refuse sends the reply for an error.
	Refuse func(*Exchange, *http.Request, error)
	// StatusOf is the status that Refuse gives an error.
	StatusOf func(error) int

	settings atomic.Pointer[Settings]
}

// Configure must come before the first request.
func (f *Front) Configure(s Settings) { f.settings.Store(&s) }

// Request ids are a random prefix for the process, and a count.
var (
	idPrefix = strings.ToLower(rand.Text()[:8]) + "-"
	idCount  atomic.Uint64
)

func nextID() string {
	return string(strconv.AppendUint(append(make([]byte, 0, 32), idPrefix...), idCount.Add(1), 36))
}

// Exchange is the reply to one request, and what is to be recorded of it.
type Exchange struct {
	http.ResponseWriter
	// Operation is one of a few names. Bucket, if a handler sets it, gets the traffic.
	Operation, Bucket string

	id      [1]string
	started time.Time
	body    watchedBody
	// stall is set under HTTP/2, where a stream can stall while its connection moves.
	stall  time.Duration
	status int
	sent   int64
}

// ID is the request's, as the log has it.
func (x *Exchange) ID() string { return x.id[0] }

// BrokenReply is a failure after the status was sent, which only a broken connection can tell.
type BrokenReply struct{ Err error }

func (e BrokenReply) Error() string { return e.Err.Error() }

func (e BrokenReply) Unwrap() error { return e.Err }

// Answered is a failure that the handler has told the client of, so that only the log needs it.
type Answered struct{ Err error }

func (e Answered) Error() string { return e.Err.Error() }

func (e Answered) Unwrap() error { return e.Err }

var errPanic = errors.New("panic")

// Serve answers a request with h.
func (f *Front) Serve(w http.ResponseWriter, r *http.Request, operation string, h Handler) {
	s := f.settings.Load()
	x := &Exchange{ResponseWriter: w, Operation: operation, id: [1]string{nextID()}, started: time.Now()}
	if r.ProtoMajor > 1 {
		x.stall = s.StallTimeout
	}
	if r.ContentLength != 0 {
		x.body.watch(w, r, s.StallTimeout)
	}
	w.Header()[f.IDHeader] = x.id[:]

	err := x.answer(r, s, h)
	broken := err != nil && errors.As(err, new(BrokenReply))
	if err != nil && !broken && !errors.As(err, new(Answered)) {
		f.refuse(x, r, s, err)
	}
	f.record(x, r, s, err)
	if broken {
		panic(http.ErrAbortHandler)
	}
}

func (x *Exchange) answer(r *http.Request, s *Settings, h Handler) (err error) {
	// net/http would log a panic among the failed handshakes, which the operator does not see.
	defer func() {
		if cause := recover(); cause != nil {
			err = BrokenReply{fmt.Errorf("%w: %v\n%s", errPanic, cause, debug.Stack())}
		}
	}()
	// A browser hides the status of a refused preflight, so only the request itself is limited.
	if s.LimitIP != nil && x.Operation != HealthOperation && r.Method != http.MethodOptions {
		if err := s.LimitIP(s.Proxies.ClientIP(r)); err != nil {
			return err
		}
	}
	return h(x, r)
}

func (f *Front) refuse(x *Exchange, r *http.Request, s *Settings, err error) {
	if outside, ok := errors.AsType[*drivers.RangeError](err); ok {
		x.Header().Set("Content-Range", fmt.Sprintf("bytes */%d", outside.Size))
	}
	if over, ok := errors.AsType[*RateError](err); ok {
		SetRetryAfter(x.Header(), over.RetryAfter)
	}
	// HTTP/2 ends the one stream, and needs none of this.
	if x.body.ReadCloser != nil && !x.body.complete && r.ProtoMajor == 1 {
		x.Header().Set("Connection", "close")
		defer x.body.linger(s.LingerBytes)
	}
	f.Refuse(x, r, err)
}

// level is how much the operator needs to hear of a request.
func (f *Front) level(x *Exchange, err error) slog.Level {
	switch {
	case err == nil && x.Operation == HealthOperation:
		return slog.LevelDebug
	// The driver logs a full disk once, where a line for each request would help to fill it.
	case err == nil, errors.Is(err, context.Canceled), errors.Is(err, drivers.ErrFull), errors.As(err, new(*RateError)):
		return slog.LevelInfo
	}
	if status := f.StatusOf(err); status >= http.StatusInternalServerError && status != http.StatusNotImplemented {
		return slog.LevelError
	}
	return slog.LevelInfo
}

func (f *Front) record(x *Exchange, r *http.Request, s *Settings, err error) {
	status, took := cmp.Or(x.status, http.StatusOK), time.Since(x.started)
	if s.Observe != nil {
		s.Observe(x.Operation, status, took, x.body.received, x.sent)
	}
	// A failure would let anyone start a record for any name.
	if s.Count != nil && err == nil && x.Bucket != "" && r.Method != http.MethodOptions {
		s.Count(x.Bucket, x.body.received, x.sent)
	}
	level := f.level(x, err)
	if !s.Logger.Enabled(r.Context(), level) {
		return
	}
	// The query is left out, since it may hold a secret.
	attrs := []slog.Attr{
		slog.String("id", x.ID()), slog.String("client", s.Proxies.ClientIP(r).String()), slog.String("method", r.Method), slog.String("path", r.URL.Path),
		slog.Int("status", status), slog.Int64("received", x.body.received), slog.Int64("sent", x.sent), slog.Float64("ms", float64(took.Microseconds())/1000),
	}
	if err != nil {
		attrs = append(attrs, slog.String("error", err.Error()))
	}
	s.Logger.LogAttrs(r.Context(), level, "request", attrs...)
}
