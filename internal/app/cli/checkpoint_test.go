package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestACheckpointIsAStoreAndARepairCanDrawOnIt(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"f": strings.Repeat("a", 1<<17)})
	s.wantFailure(exitFailure, "there is no store in it", "checkpoint", "copy")
	s.ok("put", "--store", "stowhub-data", "f")
	for _, bad := range []string{"", ".", "stowhub-data", "stowhub-data/copy"} {
		s.wantFailure(exitUsage, "a folder of its own", "checkpoint", bad)
	}
	var made checkpointMade
	if s.decode(&made, "checkpoint", "copy"); made.Files != 1 || made.LinkedBytes == 0 {
		t.Errorf("got %+v", made)
	}
	s.wantFailure(exitFailure, "not empty", "checkpoint", "copy")

	files, err := filepath.Glob("stowhub-data/content/*/*")
	s.check(err)
	s.check(os.Remove(files[0]))
	s.run(exitProblems, "checkpoint", "harmed")
	s.wantFailure(exitUsage, "--from needs", "check", "--from", "copy")
	s.run(exitProblems, "check", "--repair", "--from", "harmed")
	s.ok("check", "--repair", "--from", "copy")
	s.ok("check")
}
