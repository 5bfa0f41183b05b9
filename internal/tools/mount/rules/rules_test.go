package rules

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/stowhub/stowhub/internal/base/textfile"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func mustParse(t *testing.T, text string) Rules {
	t.Helper()
	rules, err := parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return rules
}

// programs makes a folder with a program, a script and a link to the program.
func programs(t *testing.T) string {
	if runtime.GOOS == "windows" {
		t.Skip("programs have Linux paths")
	}
	dir, err := filepath.EvalSymlinks(t.TempDir())
	for _, err := range []error{err, os.WriteFile(dir+"/real[1]", nil, 0o700), os.WriteFile(dir+"/script", []byte("#!/bin/sh"), 0o700), os.Symlink("real[1]", dir+"/link")} {
		if err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestTheFirstRuleThatSpeaksDecides(t *testing.T) {
	dir := programs(t)
	rules := mustParse(t, strings.ReplaceAll(`rule = [
{paths = ["/secret/**"], programs = ["DIR/link"], users = ["7"], allow = ["read"]},
{paths = ["/secret/**", "/**/*.key"], deny = ["read"]},
{paths = ["/**"], programs = ["DIR/s*"], deny = ["delete"]},
{paths = ["/**"], allow = ["read", "delete"]},
{paths = ["/linked"], programs = ["DIR/l*"], allow = ["write"]},
{paths = ["/"], programs = ["/**"], allow = ["list"]}]`, "DIR", dir))
	trusted, other, unknown := Process{dir + "/real[1]", 7}, Process{dir + "/shell", 7}, Process{"", 7}
	for _, test := range []struct {
		who    Process
		action Action
		path   string
		want   Verdict
	}{
		{trusted, Read, "/secret/a/b", Verdict{true, 1}},
		{trusted, Read, "/secret", Verdict{true, 1}},
		{Process{trusted.Program, 8}, Read, "/secret/a", Verdict{false, 2}},
		{other, Read, "/secret/a", Verdict{false, 2}},
		{unknown, Read, "/secret/a", Verdict{false, 2}},
		{other, Read, "/.hidden.key", Verdict{false, 2}},
		{other, Read, "/secrets", Verdict{true, 4}},
		{other, Delete, "/a", Verdict{false, 3}},
		{unknown, Delete, "/a", Verdict{false, 3}},
		{trusted, Delete, "/a", Verdict{true, 4}},
		{trusted, Write, "/a", Verdict{}},
		{trusted, Write, "/linked", Verdict{true, 5}},
		{trusted, List, "/", Verdict{true, 6}},
		{trusted, List, "/a", Verdict{}},
		{unknown, List, "/", Verdict{}},
	} {
		if got := rules.Decide(test.who, test.action, test.path); got != test.want {
			t.Errorf("%+v: got %+v", test, got)
		}
	}
}

func TestARuleThatCouldNotHoldIsRefused(t *testing.T) {
	dir := programs(t)
	for lines, want := range map[string]string{
		`paths = ["/a"]`:                      "rule 1: it needs allow or deny",
		`deny = ["read"]`:                     "paths must name",
		`paths = "/a"`:                        "line 2: each [[rule]]",
		`paths = ["/a"`:                       "line 2",
		`path = ["/a"]`:                       `line 2: unknown key "rule.path"`,
		`paths = ["/a"]; deny = ["exec"]`:     `"exec" is not one of`,
		`paths = ["a"]; deny = ["read"]`:      "must start with /",
		`paths = ["/a/"]; deny = ["read"]`:    "/folder/**",
		`paths = ["/[a"]; deny = ["read"]`:    "not a valid pattern",
		`paths = ["/{{{{{"]; deny = ["read"]`: "{groups}",

		`paths = ["/a"]; deny = ["read"]; allow = ["read"]`:          "both allows and denies",
		`paths = ["/a"]; allow = ["read"]; programs = []`:            "programs must name",
		`paths = ["/a"]; allow = ["read"]; users = []`:               "users must name",
		`paths = ["/a"]; deny = ["read"]; users = ["no such user"]`:  "neither a user's name",
		`paths = ["/a"]; deny = ["read"]; programs = ["cat"]`:        "must start with /",
		`paths = ["/a"]; deny = ["read"]; programs = ["DIR/typo"]`:   "cannot be found",
		`paths = ["/a"]; deny = ["read"]; programs = ["DIR"]`:        "is not a file",
		`paths = ["/a"]; deny = ["read"]; programs = ["DIR/script"]`: "is a script",
		`paths = ["/a"]; deny = ["read"]; programs = ["DIR/typo*"]`:  "matches no file",
		`paths = ["/a"]; deny = ["read"]; programs = ["DIR/{a,b}"]`:  "list each program",
	} {
		text := strings.NewReplacer("; ", "\n", "DIR", dir).Replace("[[rule]]; " + lines)
		if _, err := parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s: got %v, want %q", lines, err, want)
		}
	}
	if _, err := parse(nil); err == nil {
		t.Error("an empty file passed")
	}
}

func FuzzRules(f *testing.F) {
	for _, text := range []string{"", "[[rule]]\npaths = ['/**/{a,b}']\nallow = ['read']", "rule = [{paths = ['/\\'], deny = ['list']}]", "[rule]"} {
		f.Add(text, "/x/a")
	}
	f.Fuzz(func(t *testing.T, text, path string) {
		rules, err := parse([]byte(text))
		if err == nil && rules == nil {
			t.Fatal("a file passed that would allow everything")
		}
		if verdict := rules.Decide(Process{}, Read, path); verdict.Allowed && len(rules[verdict.Rule-1].allow) == 0 {
			t.Fatalf("rule %d allows nothing, and allowed a read", verdict.Rule)
		}
	})
}

func TestLoadTakesUTF16UpToTheLimit(t *testing.T) {
	const rule = "[[rule]]\r\npaths = ['/**']\r\nallow = ['read']\r\n"
	load := func(size int) (Rules, error) {
		name, text := filepath.Join(t.TempDir(), "rules"), rule+strings.Repeat("#", size-len(rule))
		kit.Check(t, os.WriteFile(name, kit.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes([]byte(text))), 0o600))
		return Load(name)
	}
	kit.Equal(t, kit.Must(load(maxFileBytes)).Decide(Process{}, Read, "/f").Allowed, true)
	_, err := load(maxFileBytes + 1)
	kit.WantError(t, err, textfile.TooLargeError{Limit: maxFileBytes})
}
