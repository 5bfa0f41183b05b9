package cli

import (
	"strings"
	"testing"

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
