package filter

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

func rulesOf(patterns ...string) (r Rules) {
	for _, p := range patterns {
		kit.MustDo(r.Add(p))
	}
	return r
}

func TestPatterns(t *testing.T) {
	absolute := filepath.ToSlash(kit.Must(filepath.Abs("src")))
	for _, c := range []struct{ patterns, excluded, kept string }{
		{"*.tmp", "a.tmp .tmp in/b.tmp x.tmp/c", "a.tmpl tmp"},
		{"cache", "cache in/cache/x cache/", "cached a-cache"},
		{"cache/", "cache/x in/cache/", "cache in/cache"},
		{"/top ./too", "top top/x too", "in/top in/too"},
		{"a/b", "a/b x/a/b/c", "xa/b a/x/b"},
		{"a/**/z", "a/z a/b/c/z", "z a/b"},
		{"a/** !a/keep", "a/b a/c/d", "a/ a a/keep"},
		{"*.log !keep.log", "a.log", "keep.log in/keep.log"},
		{"logs !keep.log", "logs/keep.log", "keep.log"},
		{`*.{jpg,png} \!x \[1]`, "a.jpg b.png !x [1]", "a.gif x 1"},
		{"src/gen", "gen/x in/src/gen", "in/gen"},
		{absolute + "/gen", "gen/x", "in/gen"},
		{"src", "src/x", "x"},
		{"caf\xe9", "caf\xe9", "caf\xe8 café caf\ufffd"},
	} {
		f := rulesOf(strings.Fields(c.patterns)...).In("./src/")
		for want, names := range map[bool]string{true: c.excluded, false: c.kept} {
			for _, name := range strings.Fields(names) {
				if f.ExcludesName(name) != want {
					t.Errorf("%q on %q: want excluded=%v", c.patterns, name, want)
				}
			}
		}
	}
}

func TestEntries(t *testing.T) {
	folder, file := kit.Must(os.Stat(".")), kit.Must(os.Stat("filter.go"))
	f := rulesOf("*/").In(".")
	kit.Equal(t, f.ExcludesEntry("x", folder), true)
	kit.Equal(t, f.ExcludesEntry("x", file), false)
	kit.Equal(t, f.ExcludesEntry(".", folder), false)
	kit.Equal(t, (*Folder)(nil).ExcludesEntry("x", folder), false)
}

func TestBadPatterns(t *testing.T) {
	for text, want := range map[string]string{"": "names no file", "/": "names no file", "!": "names no file", "[a": "close each", "{a": "close each", "~/x": "whole path"} {
		if err := new(Rules).Add(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestFileOfPatterns(t *testing.T) {
	path := filepath.Join(t.TempDir(), "list")
	kit.Check(t, os.WriteFile(path, []byte("\ufeffa \r\n# b\r\n\r\nc\\ \r\n[\r\n"), 0o600))
	var r Rules
	if err := r.AddFile(path); err == nil || !strings.Contains(err.Error(), "line 5") {
		t.Errorf("got %v", err)
	}
	for name, want := range map[string]bool{"a": true, "# b": false, "c ": true, "c": false} {
		kit.Equal(t, r.In(".").ExcludesName(name), want)
	}
}

func TestOneFileSystem(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs /proc")
	}
	proc := kit.Must(os.Lstat("/proc"))
	for _, on := range []bool{false, true} {
		f := Rules{OneFileSystem: on}.In("/")
		kit.Equal(t, f.ExcludesEntry("proc", proc), on)
		kit.Equal(t, f.ExcludesName("proc/gone"), on)
		kit.Equal(t, f.ExcludesName("no-such-folder/gone"), false)
	}
}
