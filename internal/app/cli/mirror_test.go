package cli

import "testing"

func TestMirrorCommands(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"c.toml": "[[mirrors]]\nname = 'far'\ndiskSettings.storageRootDirectory = 'second'", "f": "x"})
	s.wantFailure(exitUsage, "has no mirrors", "mirror", "status")
	s.ok("put", "--store", "stowhub-data", "f")
	if stdout, _ := s.run(exitProblems, "mirror", "status", "--config", "c.toml"); stdout != "far: down, pending 1, lag 0 s, rescanned never: no hub has run with this mirror\n" {
		t.Errorf("got %q", stdout)
	}
	s.wantFailure(exitUsage, `no mirror named "near"`, "mirror", "adopt", "near", "--config", "c.toml")
	s.ok("put", "--store", "second", "f", "other")
	s.wantFailure(exitFailure, "would delete 1 of the mirror's 1 files", "mirror", "adopt", "far", "--config", "c.toml")
	s.ok("rm", "--store", "second", "other")
	s.write(map[string]string{"newer": "y"})
	s.ok("put", "--store", "second", "newer", "f")
	s.wantFailure(exitFailure, "replace 1 that it has in another version", "mirror", "adopt", "far", "--config", "c.toml")
	s.ok("mirror", "adopt", "far", "--config", "c.toml", "--yes")
	s.wantFailure(exitFailure, "is a mirror", "put", "--store", "second", "f", "other")
	s.wantFailure(exitFailure, "is a mirror", "rm", "--store", "second", "f")
	s.wantOutput("f", "ls", "--store", "second")
	s.wantFailure(exitFailure, "it is a mirror", "migrate", "--from", "stowhub-data", "--to", "second")
	s.ok("rm", "--store", "stowhub-data", "f")
	s.wantFailure(exitFailure, "would only wipe it", "mirror", "adopt", "far", "--config", "c.toml", "--yes")
}
