package cli

import (
	"net/http"
	"strings"
	"testing"
)

func TestCopyBetweenHubs(t *testing.T) {
	s := newShell(t)
	from := s.env[envHubURL]
	s.store("a", "in/b", "secret/c")
	s.ok("private", "secret/")
	s.startHub(nil)
	s.stdin = strings.NewReader("another")
	s.ok("put", "-", "a")
	command := []string{"copy", "--from", from, "--to", s.env[envHubURL], "--parallel", "1"}

	stdout, stderr := s.run(exitPartial, command...)
	if stdout != "copied in/b\ncopied secret/c\n" || !strings.Contains(stderr, "--overwrite replaces it") {
		t.Errorf("got %s%s", stdout, stderr)
	}
	s.stdin = strings.NewReader("in/b")
	s.ok("put", "-", "in/b", "--content-type", "wrong/type")
	s.wantOutput("copied a\ncopied in/b\nsame   secret/c", append(command, "--overwrite")...)
	s.wantOutput("secret/", "private")
	s.ok("get", "/", "out")
	s.wantFiles("out", map[string]string{"a": "a", "in/b": "in/b", "secret/c": "secret/c"})

	s.startHub(nil)
	s.intercept("/private/", http.NotFound)
	s.wantFailure(exitPartial, "secret/c: not copied: it is private", "copy", "--from", from, "--to", s.env[envHubURL])
	s.wantOutput("a\nin/b", "ls")
	s.wantFailure(exitUsage, "two hubs", "copy", "--from", from, "--to", from+"/")
}
