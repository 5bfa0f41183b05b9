package cli

import (
	"os"
	"runtime"
	"testing"
)

func TestKeygen(t *testing.T) {
	s := newShell(t)
	address := s.ok("keygen", "--out", "new.key")
	info, err := os.Stat("new.key")
	s.check(err)
	if runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the mode is %s", info.Mode())
	}
	s.wantFailure(exitFailure, "never overwrites", "keygen", "--out", "new.key")
	s.wantOutput(address, "address", "--key", "new.key")
	s.wantFailure(exitUsage, "--out", "keygen")
}
