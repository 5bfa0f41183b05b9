package cli

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/internal/app/server"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

// startWholeHub replaces the shell's hub with one that is wired as serve does it.
func (s *shell) startWholeHub(settings string) {
	s.write(map[string]string{"config.toml": "host = '127.0.0.1'\nport = 0\n" + settings})
	getenv := func(name string) string { return s.env[name] }
	cfg, _, err := config.Load("", getenv)
	s.check(err)
	hub, err := server.Open(s.t.Context(), cfg, getenv, io.Discard)
	s.check(err)
	ctx, stop := context.WithCancel(s.t.Context())
	served := make(chan error)
	go func() { served <- hub.Serve(ctx) }()
	s.t.Cleanup(func() { stop(); s.check(errors.Join(<-served, hub.Close())) })
	s.env[envHubURL] = "http://" + hub.HTTP.Addr().String()
}

func (s *shell) fetchStatus(url string) int {
	response, err := http.Get(url)
	s.check(err)
	s.check(response.Body.Close())
	return response.StatusCode
}

func TestStatsBesideARunningHubRaiseNoAlarm(t *testing.T) {
	s := newShell(t)
	s.startWholeHub("")
	s.store("f")
	if _, stderr := s.run(exitOK, "stats"); stderr != "" {
		t.Errorf("got %q", stderr)
	}
}

func TestPrivateShareAccessAndUsage(t *testing.T) {
	s := newShell(t)
	s.startWholeHub("defaultQuota = {megabytes = 1, files = 2}")
	s.write(map[string]string{"f": "hello"})
	s.wantOutput("taxes/", "private", "taxes/")
	url := s.ok("put", "--permanent", "f", "taxes/f")
	if stranger, linked := s.fetchStatus(url), s.fetchStatus(s.ok("share", "--expires", "7d", "taxes/f")); stranger != 404 || linked != 200 {
		t.Errorf("a stranger gets %d, and a link %d", stranger, linked)
	}
	s.wantOutput("hello", "get", "taxes/f", "-")
	s.wantFailure(exitDenied, "permanent", "rm", "taxes/f")
	s.wantFailure(exitUsage, "cannot last for ever", "share", "--expires", "never", "taxes/f")
	s.wantFailure(exitUsage, "--prefix is empty", "access", "write", "--prefix", "")
	token := s.ok("access", "write", "--prefix", "in/")
	if !strings.HasPrefix(token, "d1:") {
		t.Errorf("the token is %q", token)
	}
	s.store("second")
	s.wantFailure(exitRefused, "its quota is 2", "put", "f")
	if got := s.ok("usage"); !strings.HasPrefix(got, "Files        2 of 2\nSize         11 B of 1.0 MiB\nRequests     7 in the last day") {
		t.Errorf("got %s", got)
	}
	s.wantOutput("", "private", "--off", "taxes/")
	s.wantFailure(exitUsage, "counts are exact", "recount")
}

func TestRecount(t *testing.T) {
	s := newShell(t)
	s.env["GAIA_DRIVER"], s.env["STOWHUB_S3_ENDPOINT"] = "minio", testservers.S3(t)
	s.env["GAIA_S3_ACCESS_KEY_ID"], s.env["GAIA_S3_SECRET_ACCESS_KEY"] = testservers.AccessKey, testservers.SecretKey
	s.startWholeHub("")
	s.store("one", "three")
	want := `{"bucket":"` + s.key.Address() + `","files":2,"bytes":8}`
	s.wantOutput(want, "recount", "--json")
	s.wantOutput(want, "recount", "--json", s.key.Address())
	s.wantFailure(exitUsage, "neither an address", "recount", "stowhub-state")
}
