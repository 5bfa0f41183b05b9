package cli

import (
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

// wantSync runs one file at a time, so that the lines have an order.
func (s *shell) wantSync(want string, args ...string) {
	s.t.Helper()
	s.wantOutput(want, append([]string{"sync", "-j", "1"}, args...)...)
}

func TestSyncCopiesOnlyWhatDiffers(t *testing.T) {
	onBothHubs(t, func(_ *testing.T, s *shell) {
		s.store("sitemap")
		s.write(map[string]string{"src/a": "one", "src/d/b": "two", "src/old/c": ""})
		s.wantSync("upload :site/a\nupload :site/d/b\nupload :site/old/c", "src", ":site")
		s.wantSync("would download dst/a\nwould download dst/d/b\nwould download dst/old/c", "-n", ":site", "dst")
		if _, err := os.Stat("dst"); err == nil {
			s.t.Error("a dry run made the target")
		}
		s.ok("sync", ":site/", "dst/")
		s.wantSync("", "src", ":site")
		s.wantSync("", ":site", "dst")

		// The same size and an older time must not hide a change, nor a new time fake one.
		s.write(map[string]string{"src/a": "uno", "src/d/b": "two"})
		s.check(os.Chtimes("src/a", time.Time{}, time.Unix(1e9, 0)))
		s.check(os.RemoveAll("src/old"))
		s.wantSync("would upload :site/a\nwould delete :site/old/c", "--delete", "--dry-run", "src", ":site")
		s.wantSync("upload :site/a", "src", ":site")
		s.wantSync("delete :site/old/c", "--delete", "src", ":site")
		s.wantSync("download dst/a\ndelete dst/old/c\ndelete dst/old/", "--delete", ":site", "dst")
		s.wantFiles("dst", map[string]string{"a": "uno", "d/b": "two"})
		s.wantOutput("site/a\nsite/d/b\nsitemap", "ls")
	})
}

func TestSyncComparesBytesWhereTheETagTellsNothing(t *testing.T) {
	s := newShell(t)
	s.asGaia().etagPrefix = "0x"
	s.write(map[string]string{"src/a": "one", "src/b": "two"})
	s.ok("sync", "src", ":d")
	s.write(map[string]string{"src/b": "dos"})
	s.wantSync("upload :d/b", "src", ":d")
}

func TestAnIdleSyncOnlyLists(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"src/a": "one", "src/b": "two"})
	s.ok("sync", "src", ":d")
	var mu sync.Mutex
	var routes []string
	s.intercept("/", func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		routes = append(routes, strings.Split(r.URL.Path, "/")[1])
		mu.Unlock()
		s.hub.ServeHTTP(w, r)
	})
	was := s.stat("src/a").ModTime()
	s.write(map[string]string{"src/a": "uno"})
	s.check(os.Chtimes("src/a", time.Time{}, was))
	s.wantSync("", "src", ":d")
	kit.Equal(t, strings.Join(routes, " "), "hub_info list-files")
	s.wantSync("upload :d/a", "--checksum", "src", ":d")
}

func TestSyncRefusesWhatWouldWipeASide(t *testing.T) {
	s := newShell(t)
	s.store("d/f")
	s.storeContents(map[string]string{"hollow/.stowhub-folder": ""})
	s.write(map[string]string{"dst/f": "x"})
	s.check(os.MkdirAll("empty/sub", 0o700))
	s.wantFailure(exitFailure, "--allow-empty", "sync", "--delete", "empty", ":d")
	s.wantFailure(exitFailure, "missing", "sync", "--delete", "--allow-empty", "missing", ":d")
	s.wantFailure(exitNotFound, "--allow-empty", "sync", "--delete", ":typo", "dst")
	s.wantFailure(exitFailure, "--allow-empty", "sync", "--delete", ":hollow", "dst")
	s.wantFailure(exitFailure, "not a folder", "sync", "--delete", "dst/f", ":d")
	s.wantFailure(exitUsage, "':/'", "sync", "--delete", "dst", ":")
	s.wantFailure(exitUsage, "empty", "sync", "--delete", ":d", "")
	s.wantFailure(exitUsage, "top of a file system", "sync", "--delete", "--dry-run", ":d", "/")
	s.wantFailure(exitUsage, "'..'", "sync", "dst", ":./d")
	s.wantFailure(exitUsage, "just one", "sync", "dst", "d")
	s.wantFiles("dst", map[string]string{"f": "x"})
	s.wantSync("delete :d/f", "--delete", "--allow-empty", "empty", ":d")
	s.wantSync("delete dst/f", "--delete", "--allow-empty", ":d", "dst")
}

func TestSyncDeletesNothingAfterAnError(t *testing.T) {
	s := newShell(t)
	s.store("d/remote")
	s.write(map[string]string{"dir/big": strings.Repeat("x", 1<<20+1)})
	s.wantFailure(exitRefused, "nothing is deleted", "sync", "--delete", "dir", ":d")
	s.wantOutput("d/remote", "ls")
	for _, route := range []string{"/read/", "/list-files/"} {
		s.intercept(route, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) })
		s.run(exitUnavailable, "sync", "--delete", ":d", "dir")
		s.stat("dir/big")
	}
}

func TestSyncDeletesNothingIfAFolderCannotBeRead(t *testing.T) {
	s := newShell(t)
	s.store("d/extra")
	s.write(map[string]string{"src/f": "x"})
	// Unlike a mode, a path that is too long stops root too.
	root := kit.Must(os.OpenRoot("src"))
	defer root.Close()
	s.check(root.MkdirAll(strings.Repeat(strings.Repeat("x", 200)+"/", 25), 0o700))
	s.wantFailure(exitPartial, "nothing is deleted", "sync", "--delete", "src", ":d")
	s.wantOutput("d/extra\nd/f", "ls")
}

func TestSyncGivesAnEqualFileItsSourcesTime(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"deep/src/f": "x", "deep/beside/g": "", "dst/f": "x"})
	s.check(os.Chtimes("deep/src/f", time.Time{}, time.Unix(1e9, 0)))
	s.check(os.Symlink("deep/beside", "link"))
	s.wantSync("upload :d/f", "link/../src", ":d")
	s.wantSync("", ":d", "dst")
	kit.Equal(t, s.stat("dst/f").ModTime().Unix(), 1e9)
}

func TestSyncSparesWhatItDoesNotCarry(t *testing.T) {
	s := newShell(t)
	s.store("f", "cache/remote", "stowhub-backup/config")
	s.write(map[string]string{"src/f": "f"})
	s.wantFailure(exitOK, "stowhub-backup/: kept", "sync", "--delete", "--exclude", "cache/", "src", ":/")
	s.wantOutput("cache/remote\nf\nstowhub-backup/config", "ls")

	s.write(map[string]string{"src/stowhub-backup/config": "other"})
	s.wantFailure(exitFailure, "part of the backups", "sync", "src", ":/")
	s.wantSync("upload :stowhub-backup/config", "src/stowhub-backup", ":stowhub-backup")

	here := map[string]string{"keys/me.key": s.key.Hex(), "logs/a.tmp": "", "stowhub-backup/blocks/a": "", "data/STOWHUB.lock": "", "data/journal/1": ""}
	for name, content := range here {
		s.write(map[string]string{"dst/" + name: content, "dst/logs/extra": ""})
	}
	s.env[envKeyFile] = "dst/keys/me.key"
	s.ok("sync", "--delete", "--exclude", "*.tmp", "--exclude", "cache", ":/", "dst")
	here["f"], here["stowhub-backup/config"] = "f", "other"
	s.wantFiles("dst", here)
}

func TestSyncStaysInsideItsFolder(t *testing.T) {
	s := newShell(t)
	s.store("d/good", "d/out/f")
	s.write(map[string]string{"outside/victim": "safe", "dst/extra": "x"})
	s.check(os.Symlink("../outside", "dst/out"))
	s.wantFailure(exitPartial, "dst/out is in the way", "sync", "--delete", ":d", "dst")
	s.ok("rm", "d/out/f")
	s.wantSync("delete dst/out\ndelete dst/extra", "--delete", ":d", "dst")
	s.listAs("d/../outside/victim")
	s.wantFailure(exitFailure, "not a path inside", "sync", "--delete", ":d", "dst")
	s.wantFiles(".", map[string]string{"outside/victim": "safe", "dst/good": "d/good"})
}

func TestSyncKeepsMarkersBothWays(t *testing.T) {
	onBothHubs(t, func(t *testing.T, s *shell) {
		s.storeContents(marked)
		s.ok("sync", ":d", "dir")
		s.wantLink("dir/sub/near", "../run")
		s.wantSync("", "--delete", ":d", "dir")
		s.wantSync("delete :d/gone.stowhub-exec", "--delete", "dir", ":d")

		s.check(os.Chmod("dir/run", 0o600))
		s.storeContents(map[string]string{"d/sub/near.stowhub-link": "../new"})
		s.ok("sync", ":d", "dir")
		kit.Equal(t, s.stat("dir/run").Mode(), 0o700)
		s.wantLink("dir/sub/near", "../new")
	})
}

func TestSyncTellsOfNewerFilesAndCanKeepThem(t *testing.T) {
	onBothHubs(t, func(t *testing.T, s *shell) {
		s.store("d/f")
		s.write(map[string]string{"dir/f": "today's work"})
		s.check(os.Chtimes("dir/f", time.Time{}, time.Now().Add(time.Hour)))
		kit.Equal(t, s.answering("n\n", "sync", ":d", "dir"), exitFailure)
		s.wantFailure(exitOK, "dir/f: kept", "sync", "--keep-newer", ":d", "dir")
		s.wantFiles("dir", map[string]string{"f": "today's work"})
		s.wantFailure(exitOK, "replaces newer files", "sync", ":d", "dir")
		s.wantFiles("dir", map[string]string{"f": "d/f"})
	})
}

func TestSyncLeavesAFileThatIsSavedMeanwhile(t *testing.T) {
	s := newShell(t)
	s.store("d/f")
	s.write(map[string]string{"dir/extra": "old"})
	s.intercept("/read/", func(w http.ResponseWriter, r *http.Request) {
		kit.MustDo(os.WriteFile("dir/extra", []byte("new work"), 0o600))
		s.hub.ServeHTTP(w, r)
	})
	s.wantFailure(exitFailure, "changed during the sync", "sync", "--delete", ":d", "dir")
	s.wantFiles("dir", map[string]string{"f": "d/f", "extra": "new work"})
}

func TestSyncLeavesAFileThatIsStoredMeanwhile(t *testing.T) {
	for name, code := range map[string]int{"d/new": exitPartial, "d/replaced": exitPartial, "d/stray": exitFailure} {
		onBothHubs(t, func(t *testing.T, s *shell) {
			s.store("d/replaced", "d/stray")
			s.write(map[string]string{"dir/new": "mine", "dir/replaced": "mine"})
			var once sync.Once
			s.intercept("/store/", func(w http.ResponseWriter, r *http.Request) {
				once.Do(func() {
					theirs := httptest.NewRequest(http.MethodPost, "/store/"+strings.Split(r.URL.Path, "/")[2]+"/"+name, strings.NewReader("their work"))
					theirs.Header.Set("Authorization", r.Header.Get("Authorization"))
					s.hub.ServeHTTP(httptest.NewRecorder(), theirs)
				})
				s.hub.ServeHTTP(w, r)
			})
			s.wantFailure(code, name+": left as it is: it changed during the sync", "sync", "--delete", "dir", ":d")
			kit.Equal(t, s.ok("cat", name), "their work")
		})
	}
}

func TestAChangeThatLandsDespiteAnOutageSucceeds(t *testing.T) {
	s := newShell(t)
	s.store("d/replaced", "d/stray", "copied", "moved")
	s.write(map[string]string{"dir/new": "mine", "dir/replaced": "mine"})
	var tried sync.Map
	s.intercept("/", func(w http.ResponseWriter, r *http.Request) {
		isChange := r.Header.Get("If-Match")+r.Header.Get("If-None-Match") != ""
		if _, again := tried.LoadOrStore(r.URL.Path, true); isChange && !again {
			s.hub.ServeHTTP(httptest.NewRecorder(), r)
			w.Header().Set("Retry-After", "0")
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		s.hub.ServeHTTP(w, r)
	})
	s.ok("sync", "--delete", "dir", ":d")
	s.ok("cp", "copied", "c")
	s.ok("mv", "moved", "m")
	s.wantOrigins("c=copied copied d/new=mine d/replaced=mine m=moved")
}
