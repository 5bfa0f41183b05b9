package cli

import (
	"runtime"
	"testing"
)

func TestVersion(t *testing.T) {
	s := newShell(t)
	var got versionInfo
	s.decode(&got, "version")
	if got.Version == "" || got.Go != runtime.Version() {
		t.Errorf("got %+v", got)
	}
	s.wantOutput("stowhub version "+got.Version, "--version")
}
