package cli

import (
	"strings"
	"testing"
)

func TestCompletion(t *testing.T) {
	s := newShell(t)
	for _, name := range []string{"bash", "zsh", "fish", "powershell"} {
		if !strings.Contains(s.ok("completion", name), "__complete") {
			t.Errorf("there is no script for %s", name)
		}
	}
	s.wantFailure(exitUsage, "bash, zsh", "completion", "csh")
}
