package cli

import (
	"io"
	"net/http"
	"os"
	"testing"
)

func TestGetFile(t *testing.T) {
	s := newShell(t)
	s.store("d/f")
	s.write(map[string]string{"old/keep": "kept", "real": "old"})
	s.check(os.Symlink("real", "link"))
	s.wantOutput("f", "get", "d/f")
	s.wantOutput("d/f", "get", "d/f", "/dev/stdout")
	for _, local := range []string{"old", "new/", "deep/er/g", "link"} {
		s.ok("get", "d/f", local)
	}
	s.wantFailure(exitNotFound, "none", "get", "none", "real")
	s.wantFiles(".", map[string]string{"f": "d/f", "old/f": "d/f", "old/keep": "kept", "new/f": "d/f", "deep/er/g": "d/f", "real": "d/f"})
}

func TestGetKeepsTheModeAndTheKey(t *testing.T) {
	s := newShell(t)
	s.store("f")
	s.write(map[string]string{"f": "private"})
	before, err := os.Stat("f")
	s.check(err)
	s.ok("get", "f")
	after, err := os.Stat("f")
	s.check(err)
	if after.Mode() != before.Mode() {
		t.Errorf("the mode went from %s to %s", before.Mode(), after.Mode())
	}
	s.wantFailure(exitFailure, "private key", "get", "f", s.env[envKeyFile])
	s.wantOutput(s.key.Address(), "address")
}

func TestGetAnotherAddressWithoutAKey(t *testing.T) {
	s := newShell(t)
	s.store("d/f")
	delete(s.env, envKeyFile)
	s.wantOutput("d/f", "get", "--address", s.key.Address(), "d/f", "-")
	s.wantFailure(exitUsage, "owner's key", "get", "--address", s.key.Address(), "d/")
	s.wantFailure(exitUsage, "--address", "get", "--address", "typo", "f")
}

func TestGetFolder(t *testing.T) {
	s := newShell(t)
	s.store("in/a", "in/b/c", "inbox")
	s.ok("get", "in")
	s.ok("get", "in/", "copy")
	for _, folder := range []string{"in", "copy"} {
		s.wantFiles(folder, map[string]string{"a": "in/a", "b/c": "in/b/c"})
	}
	s.ok("get", "/")
	s.wantFiles(s.key.Address(), map[string]string{"in/a": "in/a", "in/b/c": "in/b/c", "inbox": "inbox"})
	s.wantFailure(exitUsage, "standard output", "get", "in", "-")
	s.wantFailure(exitNotFound, "none/", "get", "none/")
}

func TestGetReportsANameThatIsFileAndFolder(t *testing.T) {
	s := newShell(t)
	s.store("d/a", "d/a/b", "d/c")
	s.wantFailure(exitPartial, "d/a: not saved: the name is both a file and a folder", "get", "d")
	s.wantFiles("d", map[string]string{"a/b": "d/a/b", "c": "d/c"})
}

func TestGetStaysInsideItsFolder(t *testing.T) {
	s := newShell(t)
	s.store("d/good", "d/out/f", "d/link")
	s.write(map[string]string{"victim": "safe", "target/keep": "kept"})
	s.check(os.Symlink("..", "target/out"))
	s.check(os.Symlink("../victim", "target/link"))
	s.listAs("d/good", "d/good", "d/out/f", "d/link", "d/../victim", "d/good/../../victim", "d//good", "d/", "d/.", "d/\x00")
	s.wantFailure(exitPartial, "7 of 9 files failed", "get", "d/", "target")
	s.wantFiles(".", map[string]string{"victim": "safe", "target/keep": "kept", "target/good": "d/good", "target/link": "d/link"})
}

func TestBrokenDownloadKeepsTheOldFile(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"f": "good"})
	s.intercept("/read/", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "100")
		_, _ = io.WriteString(w, "half")
	})
	s.run(exitUnavailable, "get", "f")
	s.run(exitUnavailable, "get", "f", "-")
	s.wantFiles(".", map[string]string{"f": "good"})
}
