package doctor

import (
	"log/slog"
	"maps"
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

// rig is a real hub, and a key that it admits.
type rig struct {
	t   *testing.T
	key *auth.PrivateKey
	hub http.Handler
	url string
}

func newRig(t *testing.T, megabytes float64) *rig {
	logger, key := slog.New(slog.DiscardHandler), kit.Must(auth.GenerateKey())
	store := kit.Must(disk.Open(t.TempDir(), disk.Options{Logger: logger}))
	t.Cleanup(func() { kit.Check(t, store.Close()) })
	authorizer := kit.Must(auth.New(auth.Options{ServerName: "test", Whitelist: []string{key.Address()}}, store))
	r := &rig{t: t, key: key, hub: hub.New(store, authorizer, hub.Options{MaxUploadMegabytes: megabytes, Changes: store, Logger: logger})}
	r.url = r.serve(r.hub.ServeHTTP)
	return r
}

func (r *rig) serve(handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	r.t.Cleanup(server.Close)
	return server.URL
}

type meddler func(*http.Request, *httptest.ResponseRecorder)

// behind serves the hub through a proxy that changes its replies, other than the endless feed.
func (r *rig) behind(meddle meddler) string {
	return r.serve(func(w http.ResponseWriter, req *http.Request) {
		if isOn(req, "/changes/") {
			r.hub.ServeHTTP(w, req)
			return
		}
		reply := httptest.NewRecorder()
		r.hub.ServeHTTP(reply, req)
		meddle(req, reply)
		maps.Copy(w.Header(), reply.Header())
		w.WriteHeader(reply.Code)
		_, _ = reply.Body.WriteTo(w)
	})
}

// refusingLarge serves the hub, but gives this answer to an upload of over 1 MiB.
func (r *rig) refusingLarge(status int, body string) string {
	return r.serve(func(w http.ResponseWriter, req *http.Request) {
		if req.ContentLength > 1<<20 {
			http.Error(w, body, status)
		} else {
			r.hub.ServeHTTP(w, req)
		}
	})
}

func isOn(req *http.Request, route string) bool { return strings.HasPrefix(req.URL.Path, route) }

// findings are by check.
type findings map[string]Finding

func (r *rig) examine(url string, caller Caller) findings {
	found := findings{}
	kit.Check(r.t, Hub(r.t.Context(), url, caller, func(f Finding) {
		found[f.Check] = f
		if f.Verdict != OK && f.Fix == "" {
			r.t.Errorf("%+v names nothing to change", f)
		}
	}))
	return found
}

type verdicts map[string]Verdict

// want expects these verdicts, no other failure, and so many files left in the bucket.
func (r *rig) want(found findings, want verdicts, left int) {
	r.t.Helper()
	for check, verdict := range want {
		if found[check].Verdict != verdict {
			r.t.Errorf("%s: got %+v, want %s", check, found[check], verdict)
		}
	}
	for check, f := range found {
		if f.Verdict == Failed && want[check] == "" {
			r.t.Errorf("unexpected %+v", f)
		}
	}
	files, _, err := kit.Must(client.New(r.url, client.Options{Key: r.key})).ListPage(r.t.Context(), client.ListOptions{}, "", 100)
	if err != nil || len(files) != left {
		r.t.Errorf("the bucket holds %v (%v), want %d files", files, err, left)
	}
}

func wantText(t *testing.T, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Errorf("%q lacks %q", text, part)
	}
}
