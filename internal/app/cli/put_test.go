package cli

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/internal/tools/batch"
)

func TestPutNamesAndTypes(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"dir/my cat.PNG": "image", "blob": ""})
	base := s.env[envHubURL] + "/read/" + s.key.Address()
	s.wantOutput(base+"/my%20cat.PNG", "put", "dir/my cat.PNG")
	s.wantOutput(base+"/pets/my%20cat.PNG", "put", "dir/my cat.PNG", "/pets/")
	s.ok("put", "dir/my cat.PNG", "avatar")
	s.ok("put", "blob")
	s.ok("put", "blob", "notes.md")
	s.ok("put", "blob", "typed.png", "--content-type", "text/x-own")
	for name, want := range map[string]string{
		"my cat.PNG": "image/png",
		"avatar":     "image/png",
		"blob":       "application/octet-stream",
		"notes.md":   "text/markdown; charset=utf-8",
		"typed.png":  "text/x-own",
	} {
		var file fetchedFile
		if s.decode(&file, "get", name); file.ContentType != want {
			t.Errorf("%s has the type %q, want %q", name, file.ContentType, want)
		}
	}
	s.wantFailure(exitFailure, "missing", "put", "missing")
	s.wantFailure(exitRefused, `".."`, "put", "blob", "../x")
	s.wantFailure(exitUsage, "--content-type", "put", "blob", "--content-type", "a b")
}

func TestPutConditions(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"one": "1", "two": "2"})
	var first storedFile
	s.decode(&first, "put", "one", "f", "--if-absent")
	s.ok("put", "two", "f", "--if-match", first.ETag)
	s.run(exitConflict, "put", "one", "f", "--if-match", first.ETag)
	s.run(exitConflict, "put", "one", "f", "--if-absent")
	s.run(exitUsage, "put", "one", "f", "--if-match", "")
	s.wantOutput("2", "get", "f", "-")
}

func TestPutPipe(t *testing.T) {
	s := newShell(t)
	spools := t.TempDir()
	t.Setenv("TMPDIR", spools)
	full := strings.Repeat("\x00\xff", 1<<19)
	s.stdin = strings.NewReader(full)
	s.ok("put", "-", "f")
	s.stdin = strings.NewReader(full + "x")
	s.wantFailure(exitRefused, "1048576 bytes; its operator can raise maxFileUploadSize", "put", "-", "f")
	if s.ok("get", "f", "-") != full {
		t.Error("the content changed")
	}
	s.wantFailure(exitUsage, "needs a file name", "put", "-")
	s.wantFiles(spools, nil)
}

func TestPutFolder(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"site/index.html": "i", "site/css/a.css": "a", "outside": "private"})
	s.check(os.Symlink("../outside", "site/link"))
	s.wantFailure(exitOK, "link: skipped", "put", "site/")
	s.ok("put", "site", "/")
	s.wantOutput("css/a.css\nindex.html\nsite/css/a.css\nsite/index.html", "ls")

	s.write(map[string]string{"site/big": strings.Repeat("x", 1<<20+1)})
	s.wantFailure(exitPartial, "v2/big: the file is too large", "put", "site", "v2")
	s.wantOutput("v2/css/a.css\nv2/index.html", "ls", "v2/")
}

func TestPutNeverPublishesTheKey(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"f": "x", "me.key": s.key.Hex()})
	s.env[envKeyFile] = "me.key"
	s.wantFailure(exitFailure, "private key", "put", "./me.key")
	redirected, err := os.Open("me.key")
	s.check(err)
	defer func() { s.check(redirected.Close()) }()
	s.stdin = redirected
	s.wantFailure(exitFailure, "private key", "put", "-", "f")
	s.wantFailure(exitOK, "me.key: skipped", "put", ".", "all")
	s.wantOutput("all/f", "ls")
}

func TestPutGivesUpOnAFailingHub(t *testing.T) {
	s := newShell(t)
	for i := range batch.MaxHubFailures + 2 {
		s.write(map[string]string{fmt.Sprint("d/", i): "x"})
	}
	s.intercept("/store/", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) })
	s.wantFailure(exitUnavailable, "8 of 10 files failed and 2 were not tried", "put", "-j", "1", "d")
}
