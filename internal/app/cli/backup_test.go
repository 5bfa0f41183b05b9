package cli

import (
	"encoding/json"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/tools/backup"
)

func TestBackupCommands(t *testing.T) {
	s := newShell(t)
	files := map[string]string{"a": "1", "in/b": "2"}
	s.write(map[string]string{"src/a": "1", "src/in/b": "2", "old": "first\n", "new": "second\r\n"})
	s.wantFailure(exitNotFound, "has no backups", "snapshots")
	s.wantFailure(exitFailure, "no such file", "backup", "none", "--password-file", "old")
	s.wantFailure(exitUsage, "no password is given", "backup", "src")
	s.env[envBackupPassword] = "first\n"
	s.wantFailure(exitFailure, "one line", "backup", "src")
	s.wantOutput("", "ls")
	s.env[envBackupPassword] = "first"
	var first backup.Result
	s.decode(&first, "backup", "src")
	s.ok("backup-password", "--password-file", "old", "--new-password-file", "new")
	s.wantFailure(exitDenied, "the password is wrong", "snapshots")

	s.env[envBackupPassword] = "second"
	s.wantOutput("Restored. Files: 2 (2 B), failed: 0", "restore", "latest", "out")
	s.wantFiles("out", files)
	s.wantOutput("Restored. Files: 0 (0 B), failed: 0, already there: 2", "restore", first.ID, "out")
	s.write(map[string]string{"out/a": "9"})
	s.wantFailure(exitPartial, "a: something of that name is there already", "restore", first.ID, "out")
	s.wantFailure(exitNotFound, "'stowhub snapshots' lists them", "restore", "none", "out")

	s.write(map[string]string{"src/a": "changed", "src/in/b": "too"})
	s.ok("backup", "src")
	for _, misuse := range [][]string{{}, {"--keep-last", "0"}, {"--keep-last", "-1"}, {"latest", "--keep-last", "1"}} {
		s.wantFailure(exitUsage, "keep rules", append([]string{"forget"}, misuse...)...)
	}
	s.ok("forget", "--keep-last", "1", "--dry-run")
	if got := s.ok("forget", "--keep-last", "1"); !strings.HasPrefix(got, first.ID) || !strings.HasSuffix(got, "Snapshots: 1, blocks freed: 2") {
		t.Errorf("forget prints %q", got)
	}
	s.wantOutput("Verified. Snapshots: 1, blocks: 2, problems: 0", "verify")
	s.ok("rm", "-r", backup.Folder+"blocks")
	s.wantFailure(exitProblems, "missing from the hub", "verify")
	s.wantFailure(exitProblems, "missing from the hub", "restore", "latest", "again")
}

func newBackupShell(t *testing.T, files map[string]string) *shell {
	s := newShell(t)
	s.env[envBackupPassword] = "a password"
	s.write(files)
	return s
}

func TestBackupOfSeveralPathsIsListed(t *testing.T) {
	s := newBackupShell(t, map[string]string{"a/f": "123", "a/x.tmp": "", "b/g": "4", "b/cache/h": "", "skip": "cache/\r\n"})
	s.wantFailure(exitUsage, "not well formed", "backup", "a", "--exclude", "[")
	s.wantFailure(exitFailure, "a path is empty", "backup", "a", "")
	s.wantOutput("", "ls")
	s.ok("backup", "a", "b", "--exclude", "*.tmp", "--exclude-from", "skip")
	if got := s.ok("snapshots", "latest"); !regexp.MustCompile(`^.*  a/\n.* 3  .*  a/f\n.*  b/\n.*  b/g$`).MatchString(got) {
		t.Errorf("the listing is\n%s", got)
	}
	var file snapshotFile
	if s.decode(&file, "snapshots", "latest", "a/f"); file.Path != "a/f" || file.Type != "file" || file.Size != 3 {
		t.Errorf("got %+v", file)
	}
	s.wantFailure(exitNotFound, "lists them", "snapshots", "latest", "f")
	s.wantFailure(exitFailure, "name is empty", "restore", "latest", "")
	s.wantFailure(exitOK, "PATH is empty", "restore", "latest", "out", "")
	s.wantFiles("out", map[string]string{"a/f": "123", "b/g": "4"})
}

func TestAnEmptyBackupWarnsAndPushesNothingOut(t *testing.T) {
	s := newBackupShell(t, map[string]string{"src/f": "1"})
	s.ok("backup", "src")
	s.check(os.Remove("src/f"))
	s.wantFailure(exitOK, "has become empty", "backup", "src")
	s.wantOutput("Forgot. Snapshots: 0, blocks freed: 0", "forget", "--keep-last", "1")
	s.wantFailure(exitOK, "held no data", "restore", "latest", "out")
}

func TestJSONKeepsBackedUpPathsThatAreNotUTF8(t *testing.T) {
	const name = "B\xe4r"
	snapshot := kit.Must(json.Marshal(listSnapshot(backup.Snapshot{Paths: []string{name}})))
	file := kit.Must(json.Marshal(listSnapshotFile(backup.File{Path: name, Modified: time.Date(12000, 1, 1, 0, 0, 0, 0, time.UTC)})))
	kit.Equal(t, strings.Contains(string(snapshot), `"rawPaths":["QuRy"]`), true)
	kit.Equal(t, strings.Contains(string(file), `"rawPath":"QuRy"`), true)
	kit.Equal(t, spelledOut(name), `B\xe4r`)
}
