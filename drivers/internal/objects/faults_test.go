package objects_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

func TestAnOutageIs503AndPasses(t *testing.T) {
	eachDriver(t, func(s store) {
		s, proxy := s.proxied()
		s.timeout = time.Second
		a := s.startHub()
		a.call(202, "POST /store", "f", "kept")
		for name, fault := range map[string]testservers.Fault{
			"down": testservers.Drop, "silent": testservers.Hang, "throttling": testservers.Refuse(503, "SlowDown"),
			"failing": testservers.Refuse(500, "InternalError"), "denying": testservers.Refuse(403, "AccessDenied"),
			"a proxy's 404": func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
				if r.Method == http.MethodGet {
					http.NotFound(w, r)
				} else {
					w.WriteHeader(http.StatusBadGateway)
				}
			},
			"bucket gone": testservers.Refuse(404, "NoSuchBucket"),
		} {
			proxy.Set(fault)
			for _, request := range []string{"POST /store", "GET /read"} {
				if a.call(503, request, "f", "x").Header().Get("Retry-After") == "" {
					s.Errorf("%s: %s has no Retry-After", name, request)
				}
			}
		}
		a.call(503, "POST /list-files", "", "")
		proxy.Set(testservers.Refuse(403, "AccessDenied"))
		a.call(503, "DELETE /delete", "f", "")
		proxy.Set(nil)
		s.same(a.call(200, "GET /read", "f", "").Body.String(), "kept")
		a.call(202, "POST /store", "f", "new")
		if log := s.log.String(); strings.Contains(log, testservers.SecretKey) || !strings.Contains(log, "503 SlowDown") {
			s.Errorf("the log must have the cause and not the store's message: %s", log)
		}
	})
}

func TestAPassingFailureIsRetried(t *testing.T) {
	eachDriver(t, func(s store) {
		s, proxy := s.proxied()
		d := s.open()
		unchanged := s.put(d, "f", "0")
		for i, fault := range []testservers.Fault{
			testservers.Drop, testservers.Refuse(503, "ServerBusy"), testservers.Refuse(429, ""), testservers.Refuse(409, "ConditionalRequestConflict"),
		} {
			proxy.Once(publishes, fault)
			info, err := s.write(d, "f", fmt.Sprint(i+1), unchanged)
			s.ok(err)
			unchanged.IfMatch = []string{info.ETag}
		}
		proxy.Set(func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			if publishes(r) {
				testservers.Refuse(409, "ConditionalRequestConflict")(w, r, pass)
			} else {
				pass.ServeHTTP(w, r)
			}
		})
		_, err := s.write(d, "f", "never", unchanged)
		s.fails(err, drivers.ErrBusy)
		s.same(s.read(d, "f"), "4")
	})
}

func TestARetryWhoseFirstTrySucceeded(t *testing.T) {
	eachDriver(t, func(s store) {
		other := s.open()
		s, proxy := s.proxied()
		d := s.open()
		for _, data := range []string{"small", kit.NoiseString(pastOnePart, 0)} {
			unchanged := s.put(d, "f", "before")
			proxy.Once(publishes, testservers.LoseReply(func() {}))
			info, err := s.write(d, "f", data, unchanged)
			s.ok(err)
			s.same(s.read(d, "f"), data)
			_, err = s.write(d, "f", "after", drivers.Condition{IfMatch: []string{info.ETag}})
			s.ok(err)
		}

		// A 412 here would be untrue: the write happened.
		proxy.Once(publishes, testservers.LoseReply(func() { s.put(other, "new", "theirs") }))
		_, err := s.write(d, "new", "ours", drivers.Condition{IfAbsent: true})
		s.fails(err, drivers.ErrUnavailable)

		proxy.Once(isMethod(http.MethodDelete), testservers.LoseReply(func() { s.put(other, "new", "made since") }))
		s.ok(d.Delete(s.Context(), at("new")))
		s.same(s.read(d, "new"), "made since")
	})
}

func TestADownloadThatBreaksOrStallsIsAnOutage(t *testing.T) {
	eachDriver(t, func(s store) {
		s, proxy := s.proxied()
		s.timeout = time.Second
		d := s.open()
		s.put(d, "f", kit.NoiseString(100_000, 0))
		for _, end := range []testservers.Fault{testservers.Drop, testservers.Hang} {
			proxy.Once(isMethod(http.MethodGet), func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
				relay(w, r, pass, func(body string) string { return body[:50_000] }, false)
				w.(http.Flusher).Flush()
				end(w, r, pass)
			})
			file, err := d.Read(s.Context(), at("f"), drivers.Range{})
			s.ok(err)
			_, err = io.ReadAll(file.Body)
			s.fails(errors.Join(err, file.Body.Close()), drivers.ErrUnavailable)
		}
	})
}

// relay passes a request on, and changes the body of its reply.
func relay(w http.ResponseWriter, r *http.Request, pass http.Handler, change func(string) string, fixLength bool) {
	reply := httptest.NewRecorder()
	pass.ServeHTTP(reply, r)
	for name, values := range reply.Header() {
		if name != "Content-Length" || !fixLength {
			w.Header()[name] = values
		}
	}
	w.WriteHeader(reply.Code)
	_, _ = io.WriteString(w, change(reply.Body.String()))
}

func TestEmptyPagesThatCarryAToken(t *testing.T) {
	entries := regexp.MustCompile(`(?s)<Contents>.*</Contents>|<Blob>.*</Blob>`)
	eachDriver(t, func(s store) {
		s, proxy := s.proxied()
		d := s.open()
		for i := range 20 {
			s.put(d, fmt.Sprintf("%02d", i), "")
		}
		// The first 18 names are as good as deleted, which a store may show as pages with nothing on them.
		var pages atomic.Int32
		proxy.Set(func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			relay(w, r, pass, func(body string) string {
				if pages.Add(1) <= 18 {
					return entries.ReplaceAllString(body, "")
				}
				return body
			}, true)
		})
		var got []string
		for opts := (drivers.ListOptions{Limit: 1}); len(got) == 0 || opts.Cursor != ""; {
			page, err := d.List(s.Context(), at("").Bucket, opts)
			s.ok(err)
			var names []string
			for _, file := range page.Files {
				names = append(names, file.Name)
			}
			got, opts.Cursor = append(got, fmt.Sprint(names)), page.Next
		}
		s.same(strings.Join(got, ""), "[][18][19]")
	})
}
