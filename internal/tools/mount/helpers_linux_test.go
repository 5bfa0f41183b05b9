package mount

import (
	"context"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/tools/mount/rules"
)

// rig is a real hub with a real mount. Only child processes use the mount, since a process that
// serves FUSE can deadlock on its own requests.
type rig struct {
	*testing.T
	hub *client.Client
	// handler is the hub's side, which a test may wrap before its first request.
	handler http.Handler
	// home holds the mount point "mnt" and whatever else a script makes.
	home    string
	unmount func() error

	mu       sync.Mutex
	requests []string
	warnings []string
	// meddle, if set, is asked first, and reports whether it has answered.
	meddle func(w http.ResponseWriter, r *http.Request, hub http.Handler) bool
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// need skips the test, or in CI fails it, if err says that a part is missing.
func (r *rig) need(err error, how string) {
	r.Helper()
	if err != nil && os.Getenv("CI") != "true" {
		r.Skipf("%v; %s", err, how)
	}
	r.check(err)
}

func (r *rig) needPrograms(names ...string) {
	for _, name := range names {
		_, err := exec.LookPath(name)
		r.need(err, "on Debian: apt-get install git rsync vim-tiny util-linux")
	}
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	r, quiet := &rig{T: t, home: t.TempDir()}, slog.New(slog.DiscardHandler)
	device, err := os.OpenFile("/dev/fuse", os.O_RDWR, 0)
	r.need(err, "it mounts: on Debian, apt-get install fuse3")
	r.check(device.Close())
	r.check(os.Mkdir(filepath.Join(r.home, "mnt"), 0o700))
	store, err := disk.Open(t.TempDir(), disk.Options{Logger: quiet})
	r.check(err)
	t.Cleanup(func() { r.check(store.Close()) })
	authorizer, err := auth.New(auth.Options{ServerName: "test"}, store)
	r.check(err)
	r.handler = hub.New(store, authorizer, hub.Options{MaxUploadMegabytes: 8, Logger: quiet})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		r.mu.Lock()
		r.requests = append(r.requests, req.Method+" "+strings.Split(req.URL.Path, "/")[1]+" "+req.Header.Get("Range"))
		meddle := r.meddle
		r.mu.Unlock()
		if meddle == nil || !meddle(w, req, r.handler) {
			r.handler.ServeHTTP(w, req)
		}
	}))
	t.Cleanup(server.Close)
	key, err := auth.GenerateKey()
	r.check(err)
	r.hub, err = client.New(server.URL, client.Options{Key: key, NoRetries: true})
	r.check(err)
	return r
}

// mount replaces any earlier mount.
func (r *rig) mount(opts Options) {
	r.Helper()
	if r.unmount != nil {
		r.check(r.unmount())
	}
	ctx, stop := context.WithCancel(context.Background())
	ready, ended := make(chan struct{}), make(chan error, 1)
	opts.UnsentDir, opts.Ready = filepath.Join(r.home, "unsent"), func() { close(ready) }
	opts.Unmounted = func() {}
	opts.Warn = func(name string, err error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.warnings = append(r.warnings, name+": "+err.Error())
	}
	go func() { ended <- Serve(ctx, filepath.Join(r.home, "mnt"), r.hub, opts) }()
	r.unmount = sync.OnceValue(func() error { stop(); return <-ended })
	select {
	case <-ready:
	case err := <-ended:
		stop()
		r.Fatal(err)
	}
	unmount := r.unmount
	r.Cleanup(func() { _ = unmount() })
}

func (r *rig) rules(text string) rules.Rules {
	name := filepath.Join(r.home, "rules.toml")
	r.check(os.WriteFile(name, []byte(os.Expand(text, r.program)), 0o600))
	loaded, err := rules.Load(name)
	r.check(err)
	return loaded
}

func (r *rig) program(name string) string {
	path, err := exec.LookPath(name)
	r.check(err)
	path, err = filepath.EvalSymlinks(path)
	r.check(err)
	return path
}

func (r *rig) setMeddle(meddle func(http.ResponseWriter, *http.Request, http.Handler) bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.meddle = meddle
}

// refuse answers every request whose path matches pattern with a status.
func (r *rig) refuse(pattern string, status int) {
	refused := regexp.MustCompile(pattern)
	r.setMeddle(func(w http.ResponseWriter, req *http.Request, _ http.Handler) bool {
		if !refused.MatchString(req.URL.Path) {
			return false
		}
		w.WriteHeader(status)
		return true
	})
}

// takeRequests returns those since the last call, other than listings.
func (r *rig) takeRequests() (others []string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, request := range r.requests {
		if !strings.Contains(request, "list-files") {
			others = append(others, strings.TrimSpace(request))
		}
	}
	r.requests = nil
	return others
}

// prelude defines what scripts call. pause runs the test's next step; fails expects an error text;
// soon waits for what a listing or a release brings.
const prelude = `set -e
pause() { echo >&8; read -r _ <&9; }
fails() { want=$1; shift; if said=$("$@" 2>&1); then echo "$* succeeded" >&2; exit 1; fi
	case $said in *"$want"*) ;; *) echo "$*: $said" >&2; exit 1;; esac; }
soon() { tries=0; until eval "$1" 2>/dev/null; do tries=$((tries+1)); [ $tries -lt 1200 ] || { echo "never: $1" >&2; exit 1; }; sleep 0.05; done; }
cd "$HOME/mnt"
`

// run runs a script in the mount and expects its output. Each pause in it runs one of the steps.
func (r *rig) run(script, want string, steps ...func()) {
	r.Helper()
	paused, pauses, err := os.Pipe()
	r.check(err)
	resumed, resumes, err := os.Pipe()
	r.check(err)
	defer paused.Close()
	defer resumes.Close()
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(r.Context(), "sh", "-c", prelude+script)
	cmd.Env = []string{"HOME=" + r.home, "PATH=" + os.Getenv("PATH"), "LC_ALL=C", "GIT_CONFIG_NOSYSTEM=1"}
	cmd.Stdout, cmd.Stderr, cmd.ExtraFiles = &stdout, &stderr, []*os.File{5: pauses, 6: resumed}
	r.check(cmd.Start())
	_, _ = pauses.Close(), resumed.Close()
	for _, step := range steps {
		if _, err := paused.Read(make([]byte, 1)); err == nil {
			step()
			_, _ = io.WriteString(resumes, "\n")
		}
	}
	if err := cmd.Wait(); err != nil || stdout.String() != want {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.Fatalf("%s\ngave %v, %.300q, want %.300q\n%s%s", script, err, &stdout, want, &stderr, strings.Join(r.warnings, "\n"))
	}
}

// put is a write from elsewhere.
func (r *rig) put(name, content string) {
	_, err := r.hub.Put(r.Context(), name, strings.NewReader(content), client.PutOptions{})
	r.check(err)
}

func (r *rig) putting(name, content string) func() { return func() { r.put(name, content) } }

var conflictStamp = regexp.MustCompile(`conflict-[\d-]+\w{4}`)

// wantBucket compares all that the hub has. A conflict copy's name is cut to "conflict".
func (r *rig) wantBucket(want map[string]string) {
	r.Helper()
	got := map[string]string{}
	for info, err := range r.hub.List(r.Context(), client.ListOptions{}) {
		r.check(err)
		file, err := r.hub.Get(r.Context(), r.hub.Address(), info.Name, client.Range{})
		r.check(err)
		content, err := io.ReadAll(file.Body)
		r.check(err)
		r.check(file.Body.Close())
		got[conflictStamp.ReplaceAllString(info.Name, "conflict")] += string(content)
	}
	if !maps.Equal(got, want) {
		r.Errorf("the bucket holds %.80q, want %.80q", got, want)
	}
}

func (r *rig) wantWarning(part string) {
	r.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	if all := strings.Join(r.warnings, "\n"); !strings.Contains(all, part) {
		r.Errorf("the warnings %q lack %q", all, part)
	}
}
