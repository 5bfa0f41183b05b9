package cli

import "testing"

func TestRm(t *testing.T) {
	s := newShell(t)
	s.store("a", "b", "c")
	s.wantOutput("removed a", "rm", "a", "/a")
	s.wantFailure(exitNotFound, "2 of 2 files failed", "rm", "a", "z")
	s.wantFailure(exitPartial, "stowhub: a: ", "rm", "a", "b")
	s.wantOutput("c", "ls")
}

func TestRmFolder(t *testing.T) {
	s := newShell(t)
	s.store("in", "in/a", "in/b/c", "inbox", "up", "up/a")
	s.wantFailure(exitUsage, "-r", "rm", "in/")
	s.wantFailure(exitUsage, "empty", "rm", "-r", "")
	s.wantFailure(exitNotFound, "none/", "rm", "-r", "none/")
	s.ok("rm", "-r", "in/", "up")
	s.wantOutput("in\ninbox", "ls")
	s.ok("rm", "-r", "/")
	s.wantOutput("", "ls")
}
