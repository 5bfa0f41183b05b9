package cli

import (
	"strings"
	"testing"
)

func TestLs(t *testing.T) {
	s := newShell(t)
	s.wantOutput("", "ls")
	s.store("inbox", "in/a", "out")
	s.wantOutput("in/a\ninbox\nout", "ls")
	s.wantOutput("in/a\ninbox", "ls", "in")
	s.wantOutput("in/a", "ls", "/in/")

	var file listedFile
	s.decode(&file, "ls", "out")
	if file.Name != "out" || *file.Size != 3 || file.ETag == "" || file.Modified.IsZero() {
		t.Errorf("got %+v", file)
	}
	if got := strings.Fields(s.ok("ls", "-l", "out")); len(got) != 3 || got[0] != "3" || got[2] != "out" {
		t.Errorf("got %q", got)
	}
}

func TestLsEscapesControlCharacters(t *testing.T) {
	s := newShell(t)
	s.listAs("é\x1b[2J\n\u009b\u202e")
	s.wantOutput(`é\x1b[2J\n\u009b\u202e`, "ls")
	s.wantOutput(`{"name":"é\u001b[2J\n\u009b\u202e"}`, "ls", "--json")
}
