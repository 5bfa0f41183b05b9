package cli

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/tools/history"
)

func withVersions(t *testing.T, settings string) *shell {
	s := newShell(t)
	s.startWholeHub("versions.keepDays = 7\n" + settings)
	return s
}

func now() string { return history.FormatTime(time.Now()) }

func (s *shell) putText(text, name string, flags ...string) {
	s.t.Helper()
	s.stdin = strings.NewReader(text)
	s.ok(append([]string{"put", "-", name}, flags...)...)
}

// undo runs the command that a rollback has printed.
func (s *shell) undo(stderr string) string {
	s.t.Helper()
	_, command, found := strings.Cut(stderr, "To undo it: "+commandName(os.Args[0]))
	if !found {
		s.t.Fatalf("no way to undo in %q", stderr)
	}
	command, _, _ = strings.Cut(command, "\n")
	_, stderr = s.run(exitOK, append(strings.Fields(command), "--yes")...)
	return stderr
}

func TestPrintedTimesAndIDsSelectTheirVersions(t *testing.T) {
	s := withVersions(t, "")
	for _, text := range []string{"one", "two", "three"} {
		s.putText(text, "a b+&/f")
	}
	s.ok("rm", "a b+&/f")
	lines := strings.Split(s.ok("versions", "a b+&/f"), "\n")
	kit.Equal(t, len(lines), 4)
	gone := strings.Fields(lines[0])
	kit.Equal(t, gone[3], "deleted")
	s.wantFailure(exitNotFound, "'stowhub versions NAME'", "get", "--at", gone[0], "a b+&/f")
	s.wantFailure(exitNotFound, "is its deletion", "get", "--version", gone[1], "a b+&/f")
	for i, want := range []string{"three", "two", "one"} {
		fields := strings.Fields(lines[i+1])
		s.wantOutput(want, "get", "--at", fields[0], "a b+&/f", "-")
		s.wantOutput(want, "get", "--version", fields[1], "a b+&/f", "-")
	}
	s.wantFailure(exitNotFound, "no old versions", "versions", "a b+&")

	var usage client.Usage
	var stats storeStats
	s.decode(&usage, "usage")
	s.decode(&stats, "stats")
	kit.Equal(t, [3]int64{usage.Bytes, usage.Versions.Files, usage.Versions.Bytes}, [3]int64{0, 4, 11})
	kit.Equal(t, stats.Versions, usage.Versions)
	for _, command := range []string{"usage", "stats"} {
		kit.Equal(t, strings.Contains(s.ok(command), " 4 (11 B)\n"), true)
	}
}

func TestAFolderIsListedAndFetchedAsItWas(t *testing.T) {
	s := withVersions(t, "")
	s.store("d/a", "d/sub/b", "d-old/c")
	then := now()
	s.ok("rm", "-r", "d/sub", "d-old")
	s.putText("changed", "d/a")
	s.store("d/new")
	s.wantOutput("d-old/c\nd/sub/b", "ls", "--deleted")
	s.wantOutput("d/sub/", "ls", "--deleted", "-d", "d")
	s.wantQuiet("get", "--at", then, "d", "out")
	s.wantFiles("out", map[string]string{"a": "d/a", "sub/b": "d/sub/b"})
	s.wantFailure(exitNotFound, "versions are kept for 7 days", "get", "--at", "8d", "d")
	s.wantFailure(exitNotFound, "in local time", "get", "--at", "2020-01-01", "d")
	s.wantFailure(exitFailure, "private key", "get", "--at", then, "d/a", s.env[envKeyFile])
}

func TestRollbackAsksAndCanBeUndone(t *testing.T) {
	s := withVersions(t, "")
	s.store("p/gone", "p/changed", "p-old/x")
	then := now()
	s.ok("rm", "p/gone", "p-old/x")
	s.putText("other", "p/changed")
	s.store("p/new", "p")
	const damaged = "p\np/changed\np/new"

	s.wantOutput("would revert p/changed\nwould undelete p/gone\nwould delete p/new\nA rollback to "+kit.Must(time.Parse(time.RFC3339, then)).Format(time.RFC3339Nano)+
		" would undelete 1, revert 1 and delete 1.", "rollback", "--to", then, "--dry-run", "--yes", "p/")
	s.wantFailure(exitUsage, "nothing is changed: add --yes", "rollback", "--to", then, "p")
	s.wantFailure(exitOK, "PREFIX is empty", "rollback", "--to", then, "-n", "")
	kit.Equal(t, s.answering("n\n", "rollback", "--to", then, "p"), exitFailure)
	s.wantOutput(damaged, "ls")

	stdout, stderr := s.run(exitOK, "rollback", "--to", then, "--yes", "p")
	kit.Equal(t, strings.HasPrefix(stdout, "reverted p/changed\nundeleted p/gone\ndeleted p/new\ndeleted p\nRolled back"), true)
	s.wantOutput("p/changed\np/gone", "ls")
	s.wantOutput("p/changed", "cat", "p/changed")
	stderr = s.undo(stderr)
	s.wantOutput(damaged, "ls")
	s.wantOutput("other", "cat", "p/changed")
	s.undo(stderr)
	s.wantOutput("p/changed\np/gone", "ls")

	kit.Equal(t, s.answering("y\n", "rollback", "--to", then), exitOK)
	s.wantOutput("p-old/x\np/changed\np/gone", "ls")
	s.wantFailure(exitOK, "Nothing is changed", "rollback", "--to", then)
}

func TestRollbackSparesBackupsUnlessNamed(t *testing.T) {
	s := withVersions(t, "")
	s.store("stowhub-backup/old")
	then := now()
	s.ok("rm", "stowhub-backup/old")
	s.store("stowhub-backup/new")
	s.ok("rollback", "--to", then, "--yes")
	s.wantOutput("stowhub-backup/new\nstowhub-backup/old", "ls")
	s.ok("rollback", "--to", then, "--yes", "stowhub-backup")
	s.wantOutput("stowhub-backup/old", "ls")
}

func TestRollbackReportsWhatItLeaves(t *testing.T) {
	s := newShell(t)
	s.startWholeHub("")
	then := now()
	s.store("unversioned")
	s.wantFailure(exitOK, "versions are off", "versions", "unversioned")
	s.wantFailure(exitOK, "versions are off", "ls", "--deleted")
	s.wantFailure(exitFailure, "keeps no versions now", "rollback", "--to", then)
	s.ok("retention", "set", s.key.Address(), "--keep-days", "1")
	s.wantFailure(exitPartial, "unversioned: left as it is", "rollback", "--to", then, "--yes")
	s.store("new")
	s.putText("x", "kept", "--permanent")
	stdout, stderr := s.run(exitPartial, "rollback", "--to", then, "--yes", "--json")
	var summary rollbackSummary
	s.check(json.Unmarshal([]byte(strings.Split(stdout, "\n")[1]), &summary))
	kit.Equal(t, [2]int{summary.Deleted, summary.Failed}, [2]int{1, 2})
	kit.Equal(t, summary.UndoTo.After(summary.To), true)
	kit.Equal(t, strings.Contains(stderr, `"name":"kept"`), true)
	s.wantOutput("kept\nunversioned", "ls")
}

func TestARollbackWhoseReplyIsLostCanStillBeUndone(t *testing.T) {
	s := withVersions(t, "")
	then := now()
	s.store("f")
	s.hub = httputil.NewSingleHostReverseProxy(kit.Must(url.Parse(s.env[envHubURL])))
	var calls atomic.Int32
	s.intercept("/rollback/", func(w http.ResponseWriter, r *http.Request) {
		if calls.Add(1) == 2 {
			s.hub.ServeHTTP(httptest.NewRecorder(), r)
			w.WriteHeader(http.StatusServiceUnavailable)
		} else {
			s.hub.ServeHTTP(w, r)
		}
	})
	_, stderr := s.run(exitUnavailable, "rollback", "--to", then, "--yes")
	kit.Equal(t, strings.Contains(stderr, "run it again with --to "+then), true)
	s.wantOutput("", "ls")
	s.undo(stderr)
	s.wantOutput("f", "ls")
}

func TestAHubWithoutVersionsSaysSo(t *testing.T) {
	onBothHubs(t, func(_ *testing.T, s *shell) {
		s.store("d/f")
		for _, command := range []string{"versions d/f", "ls --deleted", "get --at 1h d/f", "get --at 1h d/", "get --version 1 d/f", "rollback --to 1h"} {
			s.wantFailure(exitFailure, "this hub cannot keep versions", strings.Fields(command)...)
		}
	})
}

func TestMisuseOfVersions(t *testing.T) {
	s := withVersions(t, "")
	for command, message := range map[string]string{
		"rollback":                                     "such as --to 2h",
		"rollback --to yesterday":                      "is not a time",
		"rollback --to=":                               "is not a time",
		"versions d/":                                  "name one file",
		"get --at= f":                                  "--at is empty",
		"get --at 1h --version 1 f":                    "give one",
		"get --version 1 d/":                           "is for one file",
		"get --at 1h http://127.0.0.1/f":               "never public",
		"get --at 1h f --address " + s.key.Address():   "never public",
		"retention show photos":                        "'stowhub s3 buckets'",
		"retention show old_lina_a":                    "is not an address",
		"retention set lina_a":                         "or else --inherit",
		"retention set lina_a --inherit --keep-days 1": "or else --inherit",
		"retention set lina_a --keep-days NaN":         "from 0 to 36500",
		"retention set lina_a --max-megabytes 0":       "above 0",
		"retention purge lina_a --yes --prefix=":       "--prefix is empty",
		"retention purge lina_a --yes --before=":       "--before is empty",
	} {
		s.wantFailure(exitUsage, message, strings.Fields(command)...)
	}
	s.env["GAIA_DRIVER"], s.env["STOWHUB_S3_ENDPOINT"] = "minio", "http://127.0.0.1:1"
	s.write(map[string]string{"config.toml": "awsCredentials = {accessKeyId = 'a', secretAccessKey = 'b'}"})
	s.wantFailure(exitUsage, "the provider's own versioning", "retention", "show", "lina_a")
}
