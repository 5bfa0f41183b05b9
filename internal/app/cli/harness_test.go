package cli

import (
	"bytes"
	"encoding/json"
	"io"
	"io/fs"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/base/keyfile"
)

// shell runs commands in an empty folder, with a key and a real hub that takes files up to 1 MB.
type shell struct {
	t     *testing.T
	env   map[string]string
	key   *auth.PrivateKey
	hub   http.Handler
	stdin io.Reader
}

func newShell(t *testing.T) *shell {
	t.Helper()
	t.Chdir(t.TempDir())
	key, err := auth.GenerateKey()
	s := &shell{t: t, key: key, env: map[string]string{envKeyFile: filepath.Join(t.TempDir(), "key")}}
	s.check(err)
	s.check(keyfile.Create(s.env[envKeyFile], key.Hex()))
	s.startHub(nil)
	return s
}

func (s *shell) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *shell) startHub(whitelist []string) {
	logger := slog.New(slog.DiscardHandler)
	store, err := disk.Open(s.t.TempDir(), disk.Options{Logger: logger})
	s.check(err)
	s.t.Cleanup(func() { s.check(store.Close()) })
	authorizer, err := auth.New(auth.Options{ServerName: "test", Whitelist: whitelist}, store)
	s.check(err)
	s.hub = hub.New(store, authorizer, hub.Options{MaxUploadMegabytes: 1, Changes: store, Logger: logger})
	s.serve(s.hub)
}

func (s *shell) serve(handler http.Handler) {
	server := httptest.NewServer(handler)
	s.t.Cleanup(server.Close)
	s.env[envHubURL] = server.URL
}

// intercept answers one route in the hub's place.
func (s *shell) intercept(route string, handler http.HandlerFunc) {
	s.serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, route) {
			handler(w, r)
		} else {
			s.hub.ServeHTTP(w, r)
		}
	}))
}

// listAs makes the hub list names that it would never store.
func (s *shell) listAs(names ...string) {
	s.intercept("/list-files/", func(w http.ResponseWriter, _ *http.Request) {
		_ = json.NewEncoder(w).Encode(map[string][]string{"entries": names})
	})
}

func (s *shell) app(stdout, stderr io.Writer) *app {
	getenv := func(name string) string { return s.env[name] }
	return &app{getenv: getenv, stdin: s.stdin, out: &output{stdout: stdout, stderr: stderr}}
}

func (s *shell) run(wantCode int, args ...string) (stdout, stderr string) {
	s.t.Helper()
	var out, errOut bytes.Buffer
	if code := s.app(&out, &errOut).run(s.t.Context(), append([]string{}, args...)); code != wantCode {
		s.t.Fatalf("%q exits with %d, want %d\n%s%s", args, code, wantCode, &out, &errOut)
	}
	return out.String(), errOut.String()
}

// ok returns the output of a command that must succeed, less its last newline.
func (s *shell) ok(args ...string) string {
	s.t.Helper()
	stdout, _ := s.run(exitOK, args...)
	return strings.TrimSuffix(stdout, "\n")
}

func (s *shell) wantOutput(want string, args ...string) {
	s.t.Helper()
	if got := s.ok(args...); got != want {
		s.t.Errorf("%q prints %q, want %q", args, got, want)
	}
}

func (s *shell) wantFailure(code int, message string, args ...string) {
	s.t.Helper()
	if _, stderr := s.run(code, args...); !strings.Contains(stderr, message) {
		s.t.Errorf("%q says %q, want %q in it", args, stderr, message)
	}
}

func (s *shell) decode(into any, args ...string) {
	s.t.Helper()
	s.check(json.Unmarshal([]byte(s.ok(append(args, "--json")...)), into))
}

// store puts files that hold their own names.
func (s *shell) store(names ...string) {
	s.t.Helper()
	for _, name := range names {
		s.stdin = strings.NewReader(name)
		s.ok("put", "-", name)
	}
}

func (s *shell) write(files map[string]string) {
	s.t.Helper()
	for path, content := range files {
		s.check(os.MkdirAll(filepath.Dir(path), 0o700))
		s.check(os.WriteFile(path, []byte(content), 0o600))
	}
}

func (s *shell) wantFiles(folder string, want map[string]string) {
	s.t.Helper()
	got := map[string]string{}
	s.check(fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		content, err := os.ReadFile(filepath.Join(folder, name))
		got[name] = string(content)
		return err
	}))
	if !maps.Equal(got, want) {
		s.t.Errorf("%s holds %q, want %q", folder, got, want)
	}
}

// wantStatus writes a file with a token, as another program would.
func (s *shell) wantStatus(want int, token, name string) {
	s.t.Helper()
	req := httptest.NewRequestWithContext(s.t.Context(), http.MethodPost, "/store/"+s.key.Address()+"/"+name, strings.NewReader("x"))
	req.Header.Set("Authorization", "bearer "+token)
	reply := httptest.NewRecorder()
	s.hub.ServeHTTP(reply, req)
	if reply.Code != want {
		s.t.Errorf("writing %s gives %d %s, want %d", name, reply.Code, reply.Body, want)
	}
}
