package health

import (
	"context"
	"log/slog"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	keptErrors    = 20
	maxValueBytes = 4096
	hidden        = "[redacted]"
)

// shownAttrs are the only attributes that are kept, so that a new one stays out until it is vetted.
var shownAttrs = []string{"mirror", "domain", "method", "path", "status", "file", "cause", "error"}

// urlSecrets finds the login and the query of a URL.
var urlSecrets = regexp.MustCompile(`(://)(?:[^\s/"]*@)?([^\s?"]*)(?:\?[^\s"]*)?`)

// Redact takes secrets out of text, and from each URL in it the parts that may hold one.
func Redact(text string, secrets []string) string {
	for _, secret := range secrets {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, hidden)
		}
	}
	return urlSecrets.ReplaceAllString(text, "$1$2")
}

// LoggedError is a line of the log at the level of errors.
type LoggedError struct {
	// Time is that of the last of Count equal lines.
	Time    time.Time `json:"time"`
	Count   int       `json:"count"`
	Message string    `json:"message"`
	Detail  string    `json:"detail,omitempty"`
}

// Recorder keeps the latest errors of a log. Its zero value is ready, and safe for concurrent use.
type Recorder struct {
	mu     sync.Mutex
	latest []LoggedError
}

// Wrap returns a handler that records errors, and passes everything on to next.
func (r *Recorder) Wrap(next slog.Handler) slog.Handler { return recording{Handler: next, into: r} }

// Errors returns them from the latest back, without secrets.
func (r *Recorder) Errors(secrets []string) []LoggedError {
	r.mu.Lock()
	defer r.mu.Unlock()
	shown := append([]LoggedError{}, r.latest...)
	for i, e := range shown {
		shown[i].Message, shown[i].Detail = Redact(e.Message, secrets), Redact(e.Detail, secrets)
	}
	return shown
}

func (r *Recorder) add(e LoggedError) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if at := slices.IndexFunc(r.latest, func(old LoggedError) bool { return old.Message == e.Message && old.Detail == e.Detail }); at >= 0 {
		e.Count += r.latest[at].Count
		r.latest = slices.Delete(r.latest, at, at+1)
	}
	r.latest = slices.Insert(r.latest[:min(len(r.latest), keptErrors-1)], 0, e)
}

type recording struct {
	slog.Handler
	into  *Recorder
	attrs []slog.Attr
}

func (h recording) WithAttrs(attrs []slog.Attr) slog.Handler {
	return recording{h.Handler.WithAttrs(attrs), h.into, slices.Concat(h.attrs, attrs)}
}

func (h recording) WithGroup(name string) slog.Handler {
	return recording{h.Handler.WithGroup(name), h.into, h.attrs}
}

func (h recording) Handle(ctx context.Context, line slog.Record) error {
	if line.Level >= slog.LevelError {
		var details []string
		for _, attr := range slices.Concat(h.attrs, slices.Collect(line.Attrs)) {
			// The first line leaves out a panic's stack. A long value goes whole, since a cut could split a secret.
			if value, _, _ := strings.Cut(attr.Value.Resolve().String(), "\n"); slices.Contains(shownAttrs, attr.Key) && len(value) <= maxValueBytes {
				details = append(details, attr.Key+": "+value)
			}
		}
		h.into.add(LoggedError{line.Time.UTC(), 1, line.Message, strings.Join(details, ", ")})
	}
	return h.Handler.Handle(ctx, line)
}
