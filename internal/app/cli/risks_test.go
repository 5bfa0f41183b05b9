package cli

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

// answering runs a command as a person at a terminal who types answer, and returns its exit code.
func (s *shell) answering(answer string, args ...string) int {
	a := s.app(io.Discard, io.Discard)
	a.attended, a.stdin = true, strings.NewReader(answer)
	return a.run(s.t.Context(), args)
}

func (s *shell) wantQuiet(args ...string) {
	s.t.Helper()
	if _, stderr := s.run(exitOK, args...); stderr != "" {
		s.t.Errorf("%q says %q", args, stderr)
	}
}

func TestAnEmptyArgumentThatWidensDrawsAWarning(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"d/f": "x"})
	for _, args := range [][]string{
		{"put", "d", ""}, {"put", "d", "/"}, {"put", "d//", "in"}, {"ls", ""}, {"ls", "/"}, {"ls", "--hub", ""}, {"ls", "--key", ""},
		{"get", "/", "all"}, {"get", "d/f", ""}, {"sync", "d", ":/"}, {"rm", "-r", "in//"}, {"rm", "-r", "/"},
	} {
		s.wantFailure(exitOK, "is a shell variable unset?", args...)
	}
	s.wantQuiet("put", "d/", "in/")
	s.wantQuiet("ls")
	s.wantQuiet("rm", "-r", "in/")
}

func TestATerminalIsAskedFirst(t *testing.T) {
	s := newShell(t)
	s.store("b.txt")
	s.write(map[string]string{"a.txt": "a", "b.txt": "b", "site/.env": "secret"})
	token := s.ok("token")
	for _, args := range [][]string{
		{"put", "a.txt", "b.txt"}, {"put", "site"}, {"sync", "site", ":site"}, {"sync", "--delete", "site", ":/"}, {"rm", "-r", "/"}, {"revoke"},
	} {
		for _, answer := range []string{"", "\n", "no\n"} {
			kit.Equal(t, s.answering(answer, args...), exitFailure)
		}
	}
	s.wantOutput("b.txt", "ls")
	s.wantOutput("b.txt", "cat", "b.txt")
	s.wantStatus(http.StatusAccepted, token, "f")

	kit.Equal(t, s.answering("Y\r\n", "put", "a.txt", "b.txt"), exitOK)
	s.wantOutput("a", "cat", "b.txt")
	kit.Equal(t, s.answering("", "rm", "-ry", "/"), exitOK)
	s.wantOutput("", "ls")
}

func TestAScriptIsWarned(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"a.txt": "a", "b.txt": "b", "site/.env": "", "site/.env.example": "", "site/.git/HEAD": "", "site/.git/config": "", "site/.gitignore": ""})
	s.wantFailure(exitOK, "b.txt exists here too, but it is taken as the remote name for a.txt", "put", "a.txt", "b.txt")
	s.wantQuiet("put", "a.txt", "a.txt")
	s.wantQuiet("put", "a.txt", "site/")
	s.wantFailure(exitOK, "this publishes site/.env, site/.git/, which", "put", "site")
	s.wantQuiet("put", "site", "--exclude", ".env", "--exclude", ".git")
	s.ok("private", "mine/")
	s.wantQuiet("put", "site", "mine")
	s.wantFailure(exitOK, "only sync takes one", "put", "a.txt", ":mine/")
	s.wantFailure(exitOK, "a prefix is literal", "private", ":mine/")
	s.wantFailure(exitOK, "a prefix is literal", "private", "mine/*")
	s.wantFailure(exitOK, "nothing changes", "private", "--off", "Mine/")
	s.wantQuiet("private", "--off", "/mine/")
	s.write(map[string]string{"hub/storage.key": "", "hub/monday/STOWHUB.copy": ""})
	s.wantFailure(exitOK, "this publishes hub/monday/, hub/storage.key, which", "put", "hub")
	_, stderr := s.run(exitOK, "revoke")
	for _, who := range []string{"stacks.js apps", "data access tokens", "share links", "S3 keys"} {
		kit.Equal(t, strings.Contains(stderr, who), true)
	}
}
