package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
)

func TestStoreNeedsNoHubAndNoKey(t *testing.T) {
	s := newShell(t)
	s.env = map[string]string{envHubURL: "not a URL"}
	files := map[string]string{"a.txt": "one", "sub/large": strings.Repeat("past the hub's limit ", 100_000), "empty": ""}
	for name, content := range files {
		s.write(map[string]string{"in/" + name: content})
	}
	s.ok("put", "--store", "data", "in")
	s.stdin = strings.NewReader("piped")
	s.wantOutput("p", "put", "--store", "data", "-", "p")
	s.wantOutput("in/a.txt\nin/empty\nin/sub/large\np", "ls", "--store", "data")
	s.wantOutput("piped", "get", "--store", "data", "p", "-")
	s.ok("get", "--store", "data", "in", "out")
	s.wantFiles("out", files)

	var stored storedFile
	s.decode(&stored, "put", "--store", "data", "in/a.txt")
	s.ok("put", "--store", "data", "--if-match", stored.ETag, "in/empty", "a.txt")
	s.wantFailure(exitConflict, "precondition", "put", "--store", "data", "--if-match", stored.ETag, "in/a.txt")
	s.wantFailure(exitRefused, `".."`, "put", "--store", "data", "in/a.txt", "../a")
	s.ok("rm", "--store", "data", "-r", "in", "a.txt")
	s.wantFailure(exitNotFound, "does not exist", "get", "--store", "data", "in/a.txt")
	s.wantFailure(exitNotFound, "does not exist", "rm", "--store", "data", "a.txt")
	s.wantOutput("p", "ls", "--store", "data")
}

func TestStoreBuckets(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"f": "x"})
	s.ok("put", "--store", "data", "f", "plain")
	s.ok("put", "--store", "data", "--bucket", "pics", "f", "named")
	s.ok("put", "--store", "data", "--key", s.env[envKeyFile], "f", "keyed")
	s.wantOutput("keyed", "ls", "--store", "data", "--address", s.key.Address())
	s.wantOutput("x", "get", "--store", "data", "--address", s.key.Address(), "keyed", "-")

	store, err := disk.Open("data", disk.Options{})
	s.check(err)
	defer func() { s.check(store.Close()) }()
	for bucket, name := range map[string]string{"lina_default": "plain", "lina_pics": "named", s.key.Address(): "keyed"} {
		_, err := store.Stat(t.Context(), drivers.Path{Bucket: bucket, Name: name})
		s.check(err)
	}
	s.wantFailure(exitFailure, "in use", "ls", "--store", "data")
}

func TestStoreMisuseCreatesNothing(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"f": "x"})
	s.wantFailure(exitFailure, "no store", "ls", "--store", "typo")
	s.wantFailure(exitFailure, "typo", "put", "--store", "data", "typo")
	s.wantFailure(exitFailure, "not a Stowhub store", "put", "--store", ".", "f")
	s.wantFailure(exitUsage, "--store is empty", "rm", "--store", "", "f")
	s.wantFailure(exitUsage, "need --store", "put", "--compress", "f")
	s.wantFailure(exitUsage, "needs --store", "rm", "--address", s.key.Address(), "f")
	s.wantFailure(exitUsage, "exclude", "put", "--store", "data", "--hub", "http://127.0.0.1:1", "f")
	s.wantFailure(exitUsage, "give one", "put", "--store", "data", "--bucket", "b", "--address", s.key.Address(), "f")
	s.wantFailure(exitUsage, "slash", "put", "--store", "data", "--bucket", "a/b", "f")
	s.wantFiles(".", map[string]string{"f": "x"})
}

func TestCompressShrinksWhatIsStoredAlready(t *testing.T) {
	s := newShell(t)
	source, err := os.Executable()
	s.check(err)
	program, err := os.ReadFile(source)
	s.check(err)
	s.write(map[string]string{"f": string(program[:1<<20])})
	storedBytes := func() int64 {
		files, err := filepath.Glob("data/content/*/*")
		s.check(err)
		if len(files) != 1 {
			t.Fatalf("the store has the files %q", files)
		}
		info, err := os.Stat(files[0])
		s.check(err)
		return info.Size()
	}
	s.ok("put", "--store", "data", "f")
	before := storedBytes()
	s.ok("put", "--store", "data", "--compress", "f", "again")
	if after := storedBytes(); after >= before {
		t.Errorf("the content went from %d to %d bytes", before, after)
	}
	s.ok("get", "--store", "data", "f", "out/")
	s.wantFiles("out", map[string]string{"f": string(program[:1<<20])})
}
