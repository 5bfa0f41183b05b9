package mount

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestAFileThatChangedElsewhereKeepsBothVersions(t *testing.T) {
	theirsStays := map[string]string{"f.txt": "theirs", "f.conflict.txt": "ours"}
	for name, test := range map[string]struct {
		script string
		want   map[string]string
	}{
		"while open": {
			`exec 3>>f.txt; pause; printf + >&3; exec 3>&-; cat f.txt >/dev/null`,
			map[string]string{"f.txt": "theirs", "f.conflict.txt": "first+"},
		},
		"the writer goes on in its copy": {
			`exec 3>f.txt; pause; fails Stale sh -c 'exec 4>&3; dd if=../ours conv=fsync >&4'; printf + >&3; exec 3>&-`,
			map[string]string{"f.txt": "theirs", "f.conflict.txt": "ours+"},
		},
		"since it was read":      {`cat f.txt >/dev/null; pause; soon 'test $(stat -c %s f.txt) = 6'; fails Stale cp ../ours f.txt`, theirsStays},
		"under a save by rename": {`cat f.txt >/dev/null; pause; cp ../ours t; fails busy mv t f.txt; rm t`, theirsStays},
		"under a save that first renames it away": {
			`cat f.txt >/dev/null; pause; mv f.txt f.txt~; cp ../ours f.txt; rm f.txt~`,
			map[string]string{"f.txt": "ours", "f.conflict.txt": "theirs"},
		},
		"though it was opened since": {
			`cat f.txt >/dev/null; pause; touch f.txt; : <f.txt; fails Stale dd if=../ours of=f.txt conv=notrunc,fsync`,
			map[string]string{"f.txt": "theirs", "f.conflict.txt": "oursrs"},
		},
		"though it was appended to since": {
			`cat f.txt >/dev/null; pause; printf + >>f.txt; fails Stale cp ../ours f.txt`,
			map[string]string{"f.txt": "theirs+", "f.conflict.txt": "ours"},
		},
		"until the other version is read": {
			`cat f.txt >/dev/null; pause; fails Stale cp ../ours f.txt; fails Stale cp ../ours f.txt; cat f.txt >/dev/null; cp ../ours f.txt`,
			map[string]string{"f.txt": "ours", "f.conflict.txt": "oursours"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.put("f.txt", "first")
			r.mount(Options{})
			r.run("printf ours > ../ours; "+test.script, "", r.putting("f.txt", "theirs"))
			r.wantBucket(test.want)
			r.wantWarning("changed elsewhere")
		})
	}
}

func TestANameThatWasTakenOrFreedElsewhere(t *testing.T) {
	r := newRig(t)
	r.put("freed", "old")
	r.mount(Options{})
	r.setMeddle(func(_ http.ResponseWriter, req *http.Request, _ http.Handler) bool {
		if strings.HasSuffix(req.URL.Path, "/taken") && req.Header.Get("If-None-Match") != "" {
			r.put("taken", "theirs")
		}
		return false
	})
	r.run(`printf ours > ../ours; fails Stale cp ../ours taken; exec 3>>freed; pause; printf + >&3; exec 3>&-`, "",
		func() { r.check(r.hub.Delete(r.Context(), "freed")) })
	r.wantBucket(map[string]string{"taken": "theirs", "taken.conflict": "ours", "freed": "old+"})
}

func TestAFileThatWasGoneForAWhileIsStillGuarded(t *testing.T) {
	r := newRig(t)
	r.mount(Options{})
	r.run(`printf ours > ../ours; cp ../ours f; pause; soon 'test ! -e f'; pause; soon 'test -e f'; fails Stale cp ../ours f`, "",
		func() { r.check(r.hub.Delete(r.Context(), "f")) }, r.putting("f", "theirs"))
	r.wantBucket(map[string]string{"f": "theirs", "f.conflict": "ours"})
}

func TestADeleteAfterAPlainRenameIsFinal(t *testing.T) {
	r := newRig(t)
	r.mount(Options{})
	r.run(`mkdir d; echo ours > d/a; pause; mv d/a d/b; rm -r d`, "", r.putting("d/a", "theirs"))
	r.wantBucket(map[string]string{})
}

func TestACopyThatIsTooLargeLeavesTheOldVersion(t *testing.T) {
	r := newRig(t)
	r.put("f", "kept")
	r.mount(Options{})
	r.run(`head -c 9M /dev/urandom > ../large; fails 'too large' cp ../large f; soon 'test "$(head -c 9 f)" = kept'`, "")
	r.wantBucket(map[string]string{"f": "kept"})
}

func TestEditorsSave(t *testing.T) {
	r := newRig(t)
	r.needPrograms("vim.tiny")
	r.put("f", "one\n")
	r.mount(Options{})
	r.run(`sed -i s/one/two/ f
for way in yes no; do vim.tiny -u NONE -i NONE -e -s -c "set nocp backupskip= writebackup backupcopy=$way" -c 's/$/!/' -c wq f; done`, "")
	r.wantBucket(map[string]string{"f": "two!!\n"})
}

func TestAFailedUploadReachesTheCallerAndLosesNothing(t *testing.T) {
	for status, text := range map[int]string{507: "No space", 401: "denied", 503: "Input/output"} {
		t.Run(text, func(t *testing.T) {
			r := newRig(t)
			r.put("old", "kept")
			r.mount(Options{})
			r.refuse("^/(store|move)/", status)
			r.run(`printf ours > ../ours; for name in old new; do fails '`+text+`' cp ../ours $name; done
fails '`+text+`' mv old other; fails '`+text+`' mkdir d
soon 'test "$(ls) $(cat old ../unsent/*-old ../unsent/*-new)" = "old keptoursours"'`, "")
			r.wantBucket(map[string]string{"old": "kept"})
			r.wantWarning("not stored, and kept in")
		})
	}
}

func TestALostReplyMakesNoConflict(t *testing.T) {
	r := newRig(t)
	r.put("f", "old")
	r.mount(Options{})
	r.setMeddle(func(w http.ResponseWriter, req *http.Request, hub http.Handler) bool {
		if !strings.HasPrefix(req.URL.Path, "/store/") {
			return false
		}
		r.setMeddle(nil)
		hub.ServeHTTP(httptest.NewRecorder(), req)
		w.WriteHeader(http.StatusServiceUnavailable)
		return true
	})
	r.run(`printf new > ../new; fails Input/output dd if=../new of=f conv=fsync; printf newer > f`, "")
	r.wantBucket(map[string]string{"f": "newer"})
}

func TestARedirectionNeverStoresAnEmptyFileOnTheWay(t *testing.T) {
	r := newRig(t)
	r.put("f", "old")
	r.mount(Options{})
	r.run(`exec 3>f; pause; printf new >&3; exec 3>&-; pause; : > f; pause`, "",
		func() { r.wantBucket(map[string]string{"f": "old"}) }, func() { r.wantBucket(map[string]string{"f": "new"}) },
		func() {
			for size := int64(1); size != 0; {
				info, err := r.hub.Stat(r.Context(), r.hub.Address(), "f")
				r.check(err)
				size = info.Size
			}
		})
}

func TestAFolderRenameThatFailsLeavesItWhole(t *testing.T) {
	onEachHub(t, func(r *rig, _ bool) {
		r.put("d/1", "a")
		r.put("d/2", "b")
		r.mount(Options{})
		r.refuse("^/(store|move)/.*/e/2", http.StatusInsufficientStorage)
		r.run(`fails 'No space' mv d e; cat d/1 d/2`, "ab")
		r.wantBucket(map[string]string{"d/1": "a", "d/2": "b"})
	})
}

func TestUnmountingStoresWhatIsStillOpenButNotAsAWholeFile(t *testing.T) {
	r := newRig(t)
	before := map[string]string{"log": "old ", "half": "whole", "emptied": "whole"}
	for name, content := range before {
		r.put(name, content)
	}
	r.mount(Options{})
	r.run(`mkfifo ~/pipe; sh -c 'exec tee -a log /dev/fd/4 new 4>half 5>emptied' <~/pipe >/dev/null 2>&1 &
exec 3>~/pipe; printf written >&3; soon 'test -s new'
pause; printf late >&3; exec 3>&-; if wait $!; then echo 'a write succeeded'; fi; ls ~/mnt`, "", func() {
		r.wantBucket(before)
		r.check(r.unmount())
	})
	r.wantBucket(map[string]string{"log": "old written", "new.conflict": "written", "half": "whole", "half.conflict": "written", "emptied": "whole"})
	r.wantWarning("emptied: it was still being written")
}

func TestUnmountingKeepsWhatAFailingHubDoesNotTake(t *testing.T) {
	r := newRig(t)
	r.mount(Options{})
	r.run(`mkfifo ~/pipe; tee a b <~/pipe >/dev/null 2>&1 & exec 3>~/pipe; printf written >&3; soon 'test -s b'
pause; exec 3>&-; cat ~/unsent/*-a ~/unsent/*-b`, "writtenwritten", func() {
		r.refuse("/store/", http.StatusServiceUnavailable)
		r.takeRequests()
		if err := r.unmount(); err == nil || strings.Count(strings.Join(r.takeRequests(), " "), "store") != 1 {
			t.Errorf("got %v, want a failure after one upload", err)
		}
	})
}
