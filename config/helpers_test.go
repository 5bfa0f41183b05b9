package config

import (
	"os"
	"reflect"
	"strings"
	"testing"
)

// The addresses of the private key 1, compressed and not.
const (
	alice = "1BgGZ9tcN4rm9KBzDn7KprQz87SZ26SAMH"
	bob   = "1EHNa6Q4Jz2uvNExL497mE43ikXhwF6kZm"
)

type env map[string]string

func (e env) get(name string) string { return e[name] }

func write(t *testing.T, name, content string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

// load runs Load in a folder that holds only the given file, or none if name is "".
func load(t *testing.T, name, content string, vars env) (*Config, []string, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	if name != "" {
		write(t, name, content)
	}
	return Load(name, vars.get)
}

func mustLoad(t *testing.T, name, content string, vars env) (*Config, []string) {
	t.Helper()
	cfg, warnings, err := load(t, name, content, vars)
	if err != nil {
		t.Fatalf("%q with %v: %v", content, vars, err)
	}
	cfg.File, cfg.FileIsEmpty, cfg.given = "", false, nil
	return cfg, warnings
}

func wantError(t *testing.T, name, content string, vars env, parts ...string) {
	t.Helper()
	cfg, _, err := load(t, name, content, vars)
	if err == nil {
		t.Errorf("%.200q with %v loaded as %+v, want an error", content, vars, cfg)
		return
	}
	wantParts(t, err.Error(), parts...)
}

func wantParts(t *testing.T, message string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(message, part) {
			t.Errorf("message %q lacks %q", message, part)
		}
	}
}

func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %#v\nwant %#v", got, want)
	}
}

func fixture(t testing.TB, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}
