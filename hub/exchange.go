package hub

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"runtime/debug"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/stowhub/stowhub/hub/internal/reply"
)

// healthOperation is exempt from rate limits, and from the log unless it fails.
const healthOperation = "health"

// requestIDs are a random prefix for the process, and a count.
type requestIDs struct {
	prefix string
	count  atomic.Uint64
}

func (ids *requestIDs) start() { ids.prefix = strings.ToLower(rand.Text()[:8]) + "-" }

func (ids *requestIDs) next() string { return ids.prefix + strconv.FormatUint(ids.count.Add(1), 36) }

// exchange is the reply to one request, and what is to be recorded of it.
type exchange struct {
	http.ResponseWriter
	operation string
	id        [1]string
	started   time.Time
	body      watchedBody
	// stall is set under HTTP/2, where a stream can stall while its connection moves.
	stall time.Duration

	status int
	sent   int64
	err    error
}

// brokenDownload is a failure after the status was sent, which only a broken connection can tell.
type brokenDownload struct{ error }

func (e brokenDownload) Unwrap() error { return e.error }

// serve does for every route what comes before and after its handler.
func (s *Server) serve(operation string, h handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		opts := s.opts()
		x := &exchange{ResponseWriter: w, operation: operation, id: [1]string{s.ids.next()}, started: time.Now()}
		if r.ProtoMajor > 1 {
			x.stall = opts.StallTimeout
		}
		if r.ContentLength != 0 {
			x.body.watch(w, r, opts.StallTimeout)
		}
		allowCrossOrigin(w.Header())
		w.Header()["X-Request-Id"] = x.id[:]

		x.err = s.answer(x, r, h)
		broken := x.err != nil && errors.As(x.err, new(brokenDownload))
		if x.err != nil && !broken {
			s.refuse(x, r, x.err)
		}
		s.record(x, r)
		if broken {
			panic(http.ErrAbortHandler)
		}
	}
}

func (s *Server) answer(x *exchange, r *http.Request, h handler) (err error) {
	// net/http would log a panic among the failed handshakes, which the operator does not see.
	defer func() {
		if cause := recover(); cause != nil {
			err = brokenDownload{fmt.Errorf("%w: %v\n%s", errPanic, cause, debug.Stack())}
		}
	}()
	// A browser hides the status of a refused preflight, so only the request itself is limited.
	if r.Method == http.MethodOptions {
		x.operation = "preflight"
		return answerPreflight(x, r)
	}
	if s.opts().RatePerIP > 0 && x.operation != healthOperation {
		if err := s.LimitIP(s.clientIP(r)); err != nil {
			return err
		}
	}
	return h(x, r)
}

var errPanic = errors.New("panic")

func (s *Server) record(x *exchange, r *http.Request) {
	opts, status, took := s.opts(), cmp.Or(x.status, http.StatusOK), time.Since(x.started)
	if opts.Observe != nil {
		opts.Observe(x.operation, status, took, x.body.received, x.sent)
	}
	// A failure would let anyone start a record for any name.
	if bucket := address(r); opts.Count != nil && x.err == nil && bucket != "" && r.Method != http.MethodOptions {
		opts.Count(bucket, x.body.received, x.sent)
	}
	level := slog.LevelInfo
	if x.err != nil {
		level = reply.Level(x.err)
	} else if x.operation == healthOperation {
		level = slog.LevelDebug
	}
	if !opts.Logger.Enabled(r.Context(), level) {
		return
	}
	// The query is left out, since it may hold a secret.
	attrs := []slog.Attr{
		slog.String("id", x.id[0]), slog.String("client", s.clientIP(r).String()), slog.String("method", r.Method), slog.String("path", r.URL.Path),
		slog.Int("status", status), slog.Int64("received", x.body.received), slog.Int64("sent", x.sent), slog.Float64("ms", float64(took.Microseconds())/1000),
	}
	if x.err != nil {
		attrs = append(attrs, slog.String("error", x.err.Error()))
	}
	opts.Logger.LogAttrs(r.Context(), level, "request", attrs...)
}

// Unwrap is for http.ResponseController.
func (x *exchange) Unwrap() http.ResponseWriter { return x.ResponseWriter }

func (x *exchange) WriteHeader(status int) {
	x.status = status
	x.ResponseWriter.WriteHeader(status)
}

func (x *exchange) Write(p []byte) (int, error) {
	if x.stall > 0 {
		control := http.NewResponseController(x.ResponseWriter)
		_ = control.SetWriteDeadline(time.Now().Add(x.stall))
	}
	n, err := x.ResponseWriter.Write(p)
	x.sent += int64(n)
	return n, err
}

// ReadFrom keeps sendfile.
func (x *exchange) ReadFrom(r io.Reader) (int64, error) {
	direct, ok := x.ResponseWriter.(io.ReaderFrom)
	if !ok {
		return io.Copy(struct{ io.Writer }{x}, r)
	}
	n, err := direct.ReadFrom(r)
	x.sent += n
	return n, err
}
