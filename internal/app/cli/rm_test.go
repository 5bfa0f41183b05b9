package cli

import (
	"strings"
	"testing"
)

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

func TestRmNamesTheFlagForAFolder(t *testing.T) {
	s := newShell(t)
	s.store("photos/a")
	s.wantFailure(exitNotFound, "add -r", "rm", "photos")
	if _, stderr := s.run(exitNotFound, "rm", "photo"); strings.Contains(stderr, "-r") {
		t.Errorf("got %q", stderr)
	}
}

func TestRmSparesBackupsUnlessTheyAreNamed(t *testing.T) {
	s := newShell(t)
	s.store("f", "stowhub-backup/config", "stowhub-backup/blocks/a", "stowhub-backups")
	s.wantFailure(exitOK, "stowhub-backup/: kept", "rm", "-r", "/")
	s.wantOutput("stowhub-backup/blocks/a\nstowhub-backup/config", "ls")
	s.wantOutput("removed stowhub-backup/config", "rm", "stowhub-backup/config")
	s.wantOutput("removed stowhub-backup/blocks/a", "rm", "-r", "/", "stowhub-backup")
}
