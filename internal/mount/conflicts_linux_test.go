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
			r.refuse("/store/", status)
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
	r.run(`exec 3>f; pause; printf new >&3; exec 3>&-; pause; : > f`, "",
		func() { r.wantBucket(map[string]string{"f": "old"}) }, func() { r.wantBucket(map[string]string{"f": "new"}) })
	r.check(r.unmount())
	r.wantBucket(map[string]string{"f": ""})
}

func TestAFolderRenameThatFailsLeavesItWhole(t *testing.T) {
	r := newRig(t)
	r.put("d/1", "a")
	r.put("d/2", "b")
	r.mount(Options{})
	r.refuse("/store/"+r.hub.Address()+"/e/2", http.StatusInsufficientStorage)
	r.run(`fails 'No space' mv d e; cat d/1 d/2`, "ab")
	r.wantBucket(map[string]string{"d/1": "a", "d/2": "b"})
}

func TestUnmountingStoresWhatIsStillOpen(t *testing.T) {
	r := newRig(t)
	r.mount(Options{})
	r.run(`mkfifo ~/pipe; cat ~/pipe >log & exec 3>~/pipe; printf written >&3; soon 'test -s log'
pause; printf late >&3; exec 3>&-; if wait $!; then echo 'a write succeeded'; fi; ls ~/mnt`, "", func() {
		r.wantBucket(map[string]string{"log": ""})
		r.check(r.unmount())
	})
	r.wantBucket(map[string]string{"log": "written"})
}
