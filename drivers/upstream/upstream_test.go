package upstream_test

import (
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/drivers/drivertest"
	"github.com/stowhub/stowhub/drivers/upstream"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

var quiet = slog.New(slog.DiscardHandler)

func newHub(t *testing.T, whitelist ...string) http.Handler {
	store := kit.Must(disk.Open(t.TempDir(), disk.Options{Logger: quiet}))
	t.Cleanup(func() { _ = store.Close() })
	return hub.New(store, kit.Must(auth.New(auth.Options{Whitelist: whitelist}, store)), hub.Options{MaxUploadMegabytes: 20, Logger: quiet})
}

// asGaia takes away what Stowhub adds: private files, ranges, and listings by prefix and in order.
func asGaia(stowhub http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.Header.Del("Range")
		if strings.HasPrefix(r.URL.Path, "/private/") {
			http.NotFound(w, r)
			return
		}
		if !strings.HasPrefix(r.URL.Path, "/list-files/") {
			stowhub.ServeHTTP(w, r)
			return
		}
		var asked struct {
			Page *string `json:"page"`
			Stat bool    `json:"stat"`
		}
		var page struct {
			Entries []json.RawMessage `json:"entries"`
			Page    *string           `json:"page"`
		}
		_ = json.NewDecoder(r.Body).Decode(&asked)
		plain, reply := httptest.NewRequestWithContext(r.Context(), r.Method, r.URL.Path, strings.NewReader(string(kit.Must(json.Marshal(asked))))), httptest.NewRecorder()
		plain.Header = r.Header
		stowhub.ServeHTTP(reply, plain)
		_ = json.Unmarshal(reply.Body.Bytes(), &page)
		slices.Reverse(page.Entries)
		w.WriteHeader(reply.Code)
		_ = json.NewEncoder(w).Encode(page)
	})
}

func open(t *testing.T, handler http.Handler) (*upstream.Driver, error) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	settings := upstream.Settings{Logger: quiet, PermanentFiles: strings.HasSuffix(t.Name(), "/Permanent")}
	return upstream.Open(t.Context(), upstream.Options{Settings: settings, URL: server.URL, Key: kit.Must(auth.GenerateKey())})
}

func TestConformance(t *testing.T) {
	for name, front := range map[string]func(http.Handler) http.Handler{"stowhub": func(h http.Handler) http.Handler { return h }, "gaia": asGaia} {
		t.Run(name, func(t *testing.T) {
			// With its bucket in front, the longest name is too long for the other hub.
			drivertest.Run(t, func(t *testing.T) drivers.DriverModel { return kit.Must(open(t, front(newHub(t)))) }, strings.Repeat("n", drivers.MaxNameBytes))
		})
	}
}

func TestAUsersTypeCannotPassForMetadata(t *testing.T) {
	d := kit.Must(open(t, newHub(t)))
	path := drivers.Path{Bucket: "b", Name: "f"}
	kit.Must(d.Write(t.Context(), path, strings.NewReader("x"), drivers.WriteOptions{ContentType: "a/b; stowhuborigin=41"}))
	if info := kit.Must(d.Stat(t.Context(), path)); info.OriginETag != "" || info.ContentType != "a/b;stowhuborigin=41" {
		t.Errorf("got %+v", info)
	}
}

func TestATypeThatTheOtherHubRefusesIsNoOutage(t *testing.T) {
	opts := drivers.WriteOptions{ContentType: "a/" + strings.Repeat("b", 1000), OriginETag: strings.Repeat("0", 32)}
	if _, err := kit.Must(open(t, newHub(t))).Write(t.Context(), drivers.Path{Bucket: "b", Name: "f"}, strings.NewReader("x"), opts); !errors.Is(err, drivers.ErrBadType) {
		t.Errorf("got %v", err)
	}
}

func TestAWrongHubOrKeyStopsTheStart(t *testing.T) {
	for want, handler := range map[string]http.Handler{
		"hubSettings.url":     http.NotFoundHandler(),
		"hubSettings.keyFile": newHub(t, kit.Must(auth.GenerateKey()).Address()),
	} {
		if _, err := open(t, handler); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s named", err, want)
		}
	}
}
