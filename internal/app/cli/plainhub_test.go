package cli

import (
	"crypto/md5"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// plainHub has only Gaia's routes: it keeps no times, ignores a listing's prefix and gives MD5 ETags.
type plainHub struct {
	mu     sync.Mutex
	files  map[string][]byte
	stored map[string]int64
	// etagPrefix makes the ETags opaque, as Azure's are.
	etagPrefix string
}

func (s *shell) asGaia() *plainHub {
	hub := &plainHub{files: map[string][]byte{}, stored: map[string]int64{}}
	s.hub = hub
	s.serve(hub)
	return hub
}

func onBothHubs(t *testing.T, test func(*testing.T, *shell)) {
	t.Run("stowhub", func(t *testing.T) { test(t, newShell(t)) })
	t.Run("gaia", func(t *testing.T) {
		s := newShell(t)
		s.asGaia()
		test(t, s)
	})
}

func (h *plainHub) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	h.mu.Lock()
	defer h.mu.Unlock()
	parts := append(strings.SplitN(r.URL.Path[1:], "/", 3), "", "")
	route, name := parts[0], parts[2]
	content, exists := h.files[name]
	switch {
	case err != nil:
		w.WriteHeader(http.StatusBadRequest)
	case route == "hub_info":
		fmt.Fprintf(w, `{"challenge_text":"sign","read_url_prefix":"http://%s/read/"}`, r.Host)
	case route == "store" && (exists && r.Header.Get("If-None-Match") == "*" || !slices.Contains([]string{"", h.etag(name)}, r.Header.Get("If-Match"))):
		w.WriteHeader(http.StatusPreconditionFailed)
	case route == "store":
		h.files[name], h.stored[name] = body, time.Now().Unix()
		fmt.Fprint(w, `{"publicURL":"stored"}`)
	case route == "read" && exists:
		_, _ = w.Write(content)
	case route == "delete" && exists:
		delete(h.files, name)
	case route == "list-files":
		h.list(w, strings.Contains(string(body), `"stat":true`))
	default:
		w.WriteHeader(http.StatusNotFound)
	}
}

func (h *plainHub) etag(name string) string {
	return fmt.Sprintf("%s%x", h.etagPrefix, md5.Sum(h.files[name]))
}

func (h *plainHub) list(w io.Writer, stat bool) {
	var entries []string
	for _, name := range slices.Sorted(maps.Keys(h.files)) {
		entry, _ := json.Marshal(name)
		if stat {
			entry = fmt.Appendf(nil, `{"name":%s,"contentLength":%d,"etag":%q,"lastModifiedDate":%d}`,
				entry, len(h.files[name]), h.etag(name), h.stored[name])
		}
		entries = append(entries, string(entry))
	}
	fmt.Fprintf(w, `{"entries":[%s]}`, strings.Join(entries, ","))
}
