package cli

import (
	"fmt"
	"net/http"
	"os"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stowhub/stowhub/internal/testing/kit"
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

func TestPutSeveral(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"a.txt": "a", "b.tmp": "b", "d/c": "c", "d/e.tmp": "e", "x/a.txt": "other"})
	s.wantFailure(exitUsage, "must end in /", "put", "a.txt", "b.tmp", "d")
	s.wantFailure(exitUsage, "same name", "put", "a.txt", "x/a.txt", "in/")
	s.wantFailure(exitUsage, "one file", "put", "a.txt", "-", "in/")
	s.wantFailure(exitFailure, "missing", "put", "a.txt", "missing", "in/")
	s.wantOutput("", "ls")
	s.ok("put", "a.txt", "b.tmp", "d", "in/", "--exclude", "*.tmp")
	s.wantOutput("in/a.txt\nin/d/c", "ls")
}

// changeDuringUploads rewrites the file, with its size and time kept, as each of its first uploads
// begins. The hub takes no byte until then.
func (s *shell) changeDuringUploads(path string, times int) {
	var uploads atomic.Int32
	s.intercept("/store/", func(w http.ResponseWriter, r *http.Request) {
		if n := int(uploads.Add(1)); n <= times {
			info := kit.Must(os.Stat(path))
			kit.MustDo(os.WriteFile(path, kit.Noise(int(info.Size()), byte(n)), 0o600))
			kit.MustDo(os.Chtimes(path, time.Time{}, info.ModTime()))
		}
		s.hub.ServeHTTP(w, r)
	})
}

func TestPutReadsAChangedFileAgainOrKeepsTheOldOne(t *testing.T) {
	const size = 600_000
	s := newShell(t)
	s.write(map[string]string{"db": kit.NoiseString(size, 0)})
	s.changeDuringUploads("db", 2)
	s.ok("put", "db")
	kit.Equal(t, s.ok("cat", "db") == kit.NoiseString(size, 2), true)

	s.changeDuringUploads("db", 3)
	s.wantFailure(exitFailure, "stowhub: db: not stored: db changed each of the 3 times", "put", "db")
	kit.Equal(t, s.ok("cat", "db") == kit.NoiseString(size, 2), true)
}

func TestPutRefusesANameThatIsNotUTF8(t *testing.T) {
	s := newShell(t)
	s.asGaia()
	s.write(map[string]string{"d/fine": "x"})
	if os.Mkdir("d/caf\xe9", 0o700) != nil || runtime.GOOS == "windows" {
		t.Skip("this file system has no such names")
	}
	s.write(map[string]string{"d/caf\xe9/menu": "x"})
	s.wantFailure(exitPartial, `d/caf\xe9/menu: bad file name: it is not UTF-8`, "put", "d")
	s.wantFailure(exitRefused, `"name":"d/caf\\xe9/menu"`, "sync", "d", ":d", "--json")
	s.wantOutput("d/fine", "ls")
}
