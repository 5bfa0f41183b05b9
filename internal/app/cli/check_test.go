package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestCheckNamesDamageAndAnUploadHealsIt(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"in/a": strings.Repeat("a", 1<<17), "in/twin": strings.Repeat("a", 1<<17), "in/small": "x"})
	s.ok("put", "--store", "stowhub-data", "in")
	s.wantOutput("Checked. Files: 3, contents: 2, problems: 0, repaired: 0", "check")

	files, err := filepath.Glob("stowhub-data/content/*/*")
	s.check(err)
	s.check(os.Truncate(files[0], 5))
	s.write(map[string]string{files[0] + "0": "left by a crash"})
	stdout, stderr := s.run(exitProblems, "check", "--repair")
	for _, want := range []string{"damaged  lina_default/in/a: ", "damaged  lina_default/in/twin: ", "problems: 3, repaired: 1", "Upload a damaged file again", "aside    stowhub-data/lost/"} {
		if !strings.Contains(stdout+stderr, want) {
			t.Errorf("want %q in:\n%s%s", want, stdout, stderr)
		}
	}
	var stats storeStats
	if s.decode(&stats, "stats"); stats.DamagedContents != 1 {
		t.Errorf("after the repair: %+v", stats)
	}

	s.check(os.RemoveAll("stowhub-data/lost"))
	s.ok("put", "--store", "stowhub-data", "in/a", "again")
	s.wantOutput(`{"files":4,"contents":2,"problems":0,"repaired":0}`, "check", "--store", "stowhub-data", "--json")
}

func TestCheckAndStatsRefuseWhatIsNoStore(t *testing.T) {
	s := newShell(t)
	for _, command := range []string{"check", "stats"} {
		s.wantFailure(exitFailure, "there is no store in it", command)
		s.wantFailure(exitUsage, "--store needs a folder", command, "--store", "")
	}
	s.wantFiles(".", map[string]string{})
}

func TestLostFilesAreABucketOfTheirOwn(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"f": "x"})
	s.ok("put", "--store", "data", "--lost", "f")
	s.wantOutput("", "ls", "--store", "data")
	s.ok("get", "--store", "data", "--lost", "/")
	s.wantFiles("stowhub-lost", map[string]string{"f": "x"})
	s.wantFailure(exitUsage, "--lost needs --store", "ls", "--lost")
}

func TestStats(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"in/a": "12345", "in/twin": "12345", "config.toml": "diskSettings.storageRootDirectory = 'data'"})
	s.ok("put", "--store", "data", "in")
	got := s.ok("stats")
	for _, want := range []string{"Files               2\n", "Logical size        10 B\n", "Stored size         5 B\n", "deduplication  5 B (50.0%)\n"} {
		if !strings.Contains(got, want) {
			t.Errorf("want %q in:\n%s", want, got)
		}
	}
}
