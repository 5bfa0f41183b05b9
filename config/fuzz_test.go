package config

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"
)

// FuzzConfig checks that any file either is refused with printable, located
// messages, or gives settings that are in range and keep its whitelist.
func FuzzConfig(f *testing.F) {
	for _, path := range []string{"testdata/full.json", "testdata/full.toml", "testdata/unused.toml"} {
		for _, content := range savedForms(fixture(f, path)) {
			f.Add([]byte(content))
		}
	}
	f.Add([]byte("\"\\u001b\" = 1\n\"\\u001b\" = 2"))
	f.Add([]byte(`{"a": [{"whiteList": []}], "port": "x"}`))
	located := regexp.MustCompile(`^c:[1-9]\d*: `)

	f.Fuzz(func(t *testing.T, raw []byte) {
		var cfg *Config
		entries, err := parse("c", raw)
		if err == nil {
			cfg, _, err = resolve("c", entries, env{}.get)
		}
		if err != nil {
			for message := range strings.SplitSeq(err.Error(), "\n") {
				if !located.MatchString(message) || strings.ContainsFunc(message, unicode.IsControl) {
					t.Fatalf("message %q", message)
				}
			}
			return
		}
		if cfg.Port < 0 || cfg.Port > 65535 || cfg.PageSize < 1 || !(cfg.MaxFileUploadSize > 0) || cfg.StallTimeout <= 0 {
			t.Fatalf("out of range: %+v", cfg)
		}
		restricted := slices.ContainsFunc(entries, func(e entry) bool {
			return strings.Contains(strings.ToLower(e.name), "whitelist") && !e.value.isUnset()
		})
		if restricted && cfg.Whitelist == nil {
			t.Fatal("the whitelist was dropped")
		}
	})
}
