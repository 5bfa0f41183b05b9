package server

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

const adminKey = "an-admin-key-of-some-length"

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}

// running is a whole hub on loopback, with an admin listener and a key holder.
type running struct {
	*testing.T
	*Server
	file     string
	logged   *lockedBuffer
	client   *http.Client
	url      string
	key      *auth.PrivateKey
	shutDown func()
}

func newKey(t testing.TB) *auth.PrivateKey {
	key, err := auth.GenerateKey()
	kit.Check(t, err)
	return key
}

func tryStart(t *testing.T, dir, settings string) (*running, error) {
	r := &running{T: t, file: filepath.Join(dir, "config.toml"), logged: &lockedBuffer{}, client: &http.Client{Transport: &http.Transport{}}, key: newKey(t)}
	for key, value := range map[string]string{"host": "'127.0.0.1'", "port": "0", "admin.port": "0", "admin.apiKeys": "['" + adminKey + "']"} {
		if !strings.Contains("\n"+settings, "\n"+key+" =") {
			settings = key + " = " + value + "\n" + settings
		}
	}
	kit.Check(t, os.WriteFile(r.file, []byte(settings), 0o600))
	getenv := func(name string) string {
		return map[string]string{"GAIA_DISK_STORAGE_ROOT_DIR": filepath.Join(dir, "data")}[name]
	}
	cfg, _, err := config.Load(r.file, getenv)
	kit.Check(t, err)
	if r.Server, err = Open(t.Context(), cfg, getenv, r.logged); err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error)
	go func() { served <- r.Serve(ctx) }()
	r.shutDown = sync.OnceFunc(func() {
		r.client.CloseIdleConnections()
		stop()
		kit.Check(t, errors.Join(<-served, r.Close()))
	})
	t.Cleanup(r.shutDown)
	r.url = "http://" + r.HTTP.Addr().String()
	return r, nil
}

func start(t *testing.T, settings string) *running {
	r, err := tryStart(t, t.TempDir(), settings)
	kit.Check(t, err)
	return r
}

type answer struct {
	status int
	header http.Header
	body   string
}

func (r *running) send(method, url, bearer, body string, headers ...string) answer {
	r.Helper()
	request, err := http.NewRequestWithContext(r.Context(), method, url, strings.NewReader(body))
	kit.Check(r, err)
	if bearer != "" {
		request.Header.Set("Authorization", "bearer "+bearer)
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := r.client.Do(request)
	kit.Check(r, err)
	text, err := io.ReadAll(response.Body)
	kit.Check(r, errors.Join(err, response.Body.Close()))
	return answer{response.StatusCode, response.Header, string(text)}
}

// want sends "METHOD URL", and expects a status.
func (r *running) want(status int, request, bearer, body string, headers ...string) answer {
	r.Helper()
	method, url, _ := strings.Cut(request, " ")
	got := r.send(method, url, bearer, body, headers...)
	if got.status != status {
		r.Errorf("%s gives %d %s, want %d", request, got.status, got.body, status)
	}
	return got
}

func (r *running) adminURL() string { return "http://" + r.Admin.Addr().String() }

// asAdmin sends "METHOD /path" with the admin key, and returns the reply's body.
func (r *running) asAdmin(status int, request, body string) string {
	r.Helper()
	return r.want(status, strings.Replace(request, " ", " "+r.adminURL(), 1), adminKey, body).body
}

func (r *running) token(key *auth.PrivateKey, scopes ...auth.Scope) string {
	token, err := key.SignToken(auth.TokenOptions{Challenge: r.authorizer.Challenge(), IssuedAt: time.Now(), Scopes: scopes})
	kit.Check(r, err)
	return token
}

// route returns "METHOD URL" for "METHOD /route" and a name in the key holder's bucket.
func (r *running) route(request, name string) string {
	return strings.Replace(request, " ", " "+r.url, 1) + "/" + r.key.Address() + "/" + name
}

func (r *running) write(status int, name, content string) answer {
	r.Helper()
	return r.want(status, r.route("POST /store", name), r.token(r.key), content)
}

func contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("want %q in: %.2000s", part, text)
		}
	}
}
