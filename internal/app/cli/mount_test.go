package cli

import (
	"testing"

	"github.com/stowhub/stowhub/internal/tools/mount"
)

func TestMountRefusesWhatWouldOpenMoreThanWasMeant(t *testing.T) {
	s := newShell(t)
	if !mount.Supported {
		s.wantFailure(exitFailure, "only on Linux", "mount", ".")
		return
	}
	s.write(map[string]string{"rules.toml": "[[rule]]\npath = ['/**']"})
	s.wantFailure(exitUsage, "--rules is empty", "mount", "--rules", "", ".")
	s.wantFailure(exitUsage, "takes only stowhub-backup/", "mount", "--writable", "/", ".")
	s.wantFailure(exitUsage, "needs --rules", "mount", "--allow-other", ".")
	s.wantFailure(exitFailure, "no such file", "mount", "--rules", "missing.toml", ".")
	s.wantFailure(exitFailure, `rules.toml: line 2: unknown key "rule.path"`, "mount", "--rules", "rules.toml", ".")
}
