package cli

import (
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/testing/kit"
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
	s.wantFailure(exitPartial, "6 of 8 files failed", "get", "d/", "target")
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

func TestGetAndCatOfAURL(t *testing.T) {
	s := newShell(t)
	s.store("my cat+.txt", "secret/f")
	base := s.env[envHubURL] + "/read/" + s.key.Address()
	s.ok("private", "secret/")
	link := s.ok("share", "secret/f")
	s.wantOutput("secret/f", "cat", base+"/secret/f")
	s.wantOutput("my cat+.txtsecret/f", "cat", "my cat+.txt", link)
	s.wantFailure(exitUsage, "folder", "cat", "secret")
	s.wantFailure(exitNotFound, "none", "cat", "none", "secret/f")

	clear(s.env)
	s.wantOutput("my cat+.txt", "get", base+"/my%20cat%2B.txt")
	s.wantOutput("f", "get", link)
	s.wantFiles(".", map[string]string{"my cat+.txt": "my cat+.txt", "f": "secret/f"})
	s.wantFailure(exitNotFound, base+"/secret/f: ", "get", base+"/secret/f?share=hidden")
	s.wantFailure(exitUsage, "one file", "get", base+"/secret/")
}

func (s *shell) storeContents(files map[string]string) {
	s.t.Helper()
	for name, content := range files {
		s.stdin = strings.NewReader(content)
		s.ok("put", "-", name)
	}
}

func (s *shell) wantLink(path, want string) {
	s.t.Helper()
	if got, err := os.Readlink(path); got != want {
		s.t.Errorf("%s leads to %q (%v), want %q", path, got, err, want)
	}
}

func (s *shell) stat(path string) fs.FileInfo {
	s.t.Helper()
	info, err := os.Stat(path)
	s.check(err)
	return info
}

var marked = map[string]string{
	"d/run": "script", "d/run.stowhub-exec": "", "d/gone.stowhub-exec": "", "d/notes.stowhub-exec": "text",
	"d/empty/.stowhub-folder": "", "d/sub/near.stowhub-link": "../run",
	"d/far.stowhub-link": "../outside", "d/whole.stowhub-link": "/outside", "d/turn.stowhub-link": "sub/../run",
}

func TestGetTurnsMarkersBack(t *testing.T) {
	onBothHubs(t, func(t *testing.T, s *shell) {
		s.storeContents(marked)
		s.wantFailure(exitOK, "far.stowhub-link: saved as a file, and not as a link", "get", "d")
		s.wantFiles("d", map[string]string{
			"run": "script", "notes.stowhub-exec": "text",
			"far.stowhub-link": "../outside", "whole.stowhub-link": "/outside", "turn.stowhub-link": "sub/../run",
		})
		s.wantLink("d/sub/near", "../run")
		kit.Equal(t, s.stat("d/empty").IsDir(), true)
		kit.Equal(t, s.stat("d/run").Mode()&0o100, 0o100)

		s.ok("get", "d/run", "alone")
		kit.Equal(t, s.stat("alone").Mode()&0o100, 0o100)
		s.ok("get", "d/far", "--all-links")
		s.wantLink("far", "../outside")
		s.ok("get", "/", "raw", "--raw")
		s.wantFiles("raw", marked)
	})
}

func TestNoLinkIsMadeThroughAnother(t *testing.T) {
	s := newShell(t)
	s.storeContents(map[string]string{"one/a/up.stowhub-link": "..", "two/a/up/out.stowhub-link": "../.."})
	s.ok("get", "one", "target")
	s.wantFailure(exitOK, "a folder above it is a link", "get", "two", "target")
	s.wantFiles("target", map[string]string{"out.stowhub-link": "../.."})
}

func TestANameThatEndsInASlashIsAFolder(t *testing.T) {
	s := newShell(t)
	s.asGaia()
	s.store("d/full/f")
	for _, name := range []string{"d/", "d/empty/", "d/full/"} {
		_, err := kit.Must(s.app(io.Discard, io.Discard).connect()).Put(t.Context(), name, strings.NewReader(""), client.PutOptions{})
		s.check(err)
	}
	s.ok("get", "d/", "got")
	s.ok("sync", ":d", "synced")
	for _, folder := range []string{"got", "synced"} {
		s.wantFiles(folder, map[string]string{"full/f": "d/full/f"})
		kit.Equal(t, s.stat(folder+"/empty").IsDir(), true)
	}
	s.wantOutput("", "sync", "--delete", "synced", ":d")
	s.check(os.Remove("synced/empty"))
	s.wantOutput("delete :d/empty/", "sync", "--delete", "synced", ":d")
}

func TestTimesSurviveTheRoundTrip(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"d/f": "x"})
	past := time.Unix(1_000_000_000, 123_456_700)
	s.check(os.Chtimes("d/f", time.Time{}, past))
	for i, where := range [][]string{nil, {"--store", "data"}} {
		out := fmt.Sprint("out", i)
		s.ok(append([]string{"put", "d"}, where...)...)
		s.ok(append([]string{"get", "d", out}, where...)...)
		kit.Equal(t, s.stat(out+"/f").ModTime().UTC(), past.UTC())
	}
	if runtime.GOOS != "linux" {
		return
	}
	late := time.Date(2300, 1, 2, 3, 4, 5, 6, time.UTC)
	_, err := kit.Must(s.app(io.Discard, io.Discard).connect()).Put(t.Context(), "late", strings.NewReader("x"), client.PutOptions{Modified: late})
	s.check(err)
	s.ok("get", "late")
	s.ok("put", "late", "again")
	s.ok("get", "again")
	kit.Equal(t, s.stat("again").ModTime().UTC(), late)
}
