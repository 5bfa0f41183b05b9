package cli

import (
	"strings"
	"testing"
)

func TestServeGivesEachRefusedSettingALine(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"c.toml": "port = 'x'\npageSize = 0"})
	_, stderr := s.run(exitFailure, "serve", "--config", "c.toml")
	lines := strings.Split(strings.TrimSpace(stderr), "\n")
	if len(lines) != 2 || !strings.HasPrefix(lines[0], "stowhub: c.toml:1: port") || !strings.HasPrefix(lines[1], "stowhub: c.toml:2: pageSize") {
		t.Errorf("got %q", stderr)
	}
}

func TestServeWarnsAtEveryLogLevel(t *testing.T) {
	s := newShell(t)
	// The foreign data folder ends the start once the warnings are out.
	s.write(map[string]string{
		"c.toml":             "host = '127.0.0.1'\nport = 0\nvalidHubUrls = ['https://a']\nargsTransport.level = 'error'",
		"stowhub-data/other": "",
	})
	s.wantFailure(exitFailure, "validHubUrls has no effect", "serve", "--config", "c.toml")
}
