package cli

import (
	"testing"

	"github.com/stowhub/stowhub/config"
)

func TestLiNaFlag(t *testing.T) {
	outer := func(string) string { return "outer" }
	for address, want := range map[string]string{
		"": "outer outer", "9000": "outer 9000", ":9000": "0.0.0.0 9000", "localhost:0": "localhost 0", "[::1]:9000": "::1 9000",
	} {
		getenv, err := withLiNaAddress(address, outer)
		if err != nil {
			t.Fatal(err)
		}
		if got := getenv(config.EnvLiNaHost) + " " + getenv(config.EnvLiNaPort); got != want || getenv("OTHER") != "outer" {
			t.Errorf("--lina %q gave %q, want %q", address, got, want)
		}
	}
	s := newShell(t)
	for _, bad := range []string{"localhost", "127.0.0.1:", "70000", "tcp://host:1"} {
		s.wantFailure(exitUsage, "HOST:PORT", "serve", "--lina", bad)
	}
	s.wantFiles(".", nil)
}
