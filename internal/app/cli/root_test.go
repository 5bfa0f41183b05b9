package cli

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"testing"
)

func TestBadCommandLines(t *testing.T) {
	s := newShell(t)
	s.wantFailure(exitUsage, "Did you mean this? cat get put", "pet")
	s.wantFailure(exitUsage, "stowhub ls --help", "ls", "--nonsense")
	s.wantFailure(exitUsage, "at least 1", "put")
	s.wantFailure(exitUsage, "from 1 to 64", "rm", "-j", "0", "f")
	s.wantFailure(exitUsage, "http://", "ls", "--hub", "localhost")
	delete(s.env, envKeyFile)
	s.wantFailure(exitUsage, "keygen", "ls")
}

func TestFlagsBeatTheEnvironment(t *testing.T) {
	s := newShell(t)
	s.store("f")
	hubURL, keyFile := s.env[envHubURL], s.env[envKeyFile]
	s.serve(http.NotFoundHandler())
	s.wantFailure(exitUnavailable, "hub_info", "ls")
	s.env[envKeyFile] = "missing"
	s.wantOutput("f", "--hub", hubURL, "ls", "--key", keyFile)
}

func TestFailureAsJSON(t *testing.T) {
	s := newShell(t)
	stdout, stderr := s.run(exitNotFound, "--json", "rm", "gone")
	var got problem
	s.check(json.Unmarshal([]byte(stderr), &got))
	if stdout != "" || got.Name != "gone" || got.Error == "" || got.ExitCode != exitNotFound {
		t.Errorf("printed %q and %q", stdout, stderr)
	}
}

func TestInterruptKeepsTheOldFile(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"f": "good"})
	ctx, interrupt := context.WithCancelCause(t.Context())
	s.intercept("/read/", func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, "half")
		_ = http.NewResponseController(w).Flush()
		interrupt(io.ErrClosedPipe)
		<-r.Context().Done()
	})
	if code := s.app(io.Discard, io.Discard).run(ctx, []string{"get", "f"}); code != exitInterrupted {
		t.Errorf("exits with %d", code)
	}
	s.wantFiles(".", map[string]string{"f": "good"})
}
