package cli

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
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

func TestLsByFolder(t *testing.T) {
	s := newShell(t)
	s.store("in/a", "in/b/c", "in/b/d/e", "inbox")
	s.write(map[string]string{"big": strings.Repeat("x", 1536)})
	s.ok("put", "big")
	s.wantOutput("big\nin/\ninbox", "ls", "-d")
	s.wantOutput("in/a\nin/b/", "ls", "-d", "in")
	kit.Equal(t, strings.HasPrefix(s.ok("ls", "-H", "big"), "     1.5 KiB  "), true)
	s.ok("rm", "in/a")
	var folder listedFile
	s.decode(&folder, "ls", "-d", "in")
	kit.Equal(t, fmt.Sprint(folder.Name, folder.Files, *folder.Size), "in/b/2 14")

	s.ok("private", "in/")
	s.wantOutput("public   big\nprivate  in/\npublic   inbox", "ls", "-dp")
	s.asGaia()
	s.store("f")
	s.wantOutput("public   f", "ls", "-p")
}

func TestAnEmptyBucketOfAStoreNamesTheOthers(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"f": "x"})
	s.ok("put", "f", "--store", "data", "--bucket", "logs")
	s.ok("put", "f", "--store", "data", "--address", s.key.Address())
	others := "files in: --address " + s.key.Address() + ", --bucket logs\n"
	s.wantFailure(exitOK, others, "ls", "--store", "data")
	s.wantFailure(exitNotFound, others, "get", "f", "--store", "data")
	s.wantFailure(exitNotFound, others, "rm", "f", "--store", "data")
	s.wantQuiet("ls", "none", "--store", "data", "--bucket", "logs")
}
