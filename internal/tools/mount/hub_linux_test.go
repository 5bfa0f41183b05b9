package mount

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// rewriting serves hub's replies less what pattern matches.
func rewriting(hub http.Handler, pattern string) http.Handler {
	unwanted := regexp.MustCompile(pattern)
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if req.URL.Path != "/hub_info" && !strings.HasPrefix(req.URL.Path, "/list-files/") {
			hub.ServeHTTP(w, req)
			return
		}
		reply := httptest.NewRecorder()
		hub.ServeHTTP(reply, req)
		w.WriteHeader(reply.Code)
		_, _ = w.Write(unwanted.ReplaceAll(reply.Body.Bytes(), nil))
	})
}

// onEachHub also runs test on a hub that, like Gaia, tells of no features and deletes on no condition.
func onEachHub(t *testing.T, test func(r *rig, isOld bool)) {
	t.Run("stowhub", func(t *testing.T) { test(newRig(t), false) })
	t.Run("older", func(t *testing.T) {
		r := newRig(t)
		hub := rewriting(r.handler, `,"features":\{.*?\}`)
		r.handler = http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			if req.Method == http.MethodDelete {
				req.Header.Del("If-Match")
			}
			if slices.Contains([]string{"copy", "move", "modified", "usage"}, strings.Split(req.URL.Path, "/")[1]) {
				http.NotFound(w, req)
			} else {
				hub.ServeHTTP(w, req)
			}
		})
		test(r, true)
	})
}

func TestAFailedWritePublishesNothing(t *testing.T) {
	onEachHub(t, func(r *rig, _ bool) {
		r.put("log", "kept")
		r.put("empty", "")
		r.mount(Options{})
		r.run(`head -c 9M /dev/urandom > ../large; echo head > ../sparse; truncate -s 9M ../sparse
for name in new empty; do fails 'too large' cp ../large $name; done; fails 'too large' cp --sparse=always ../sparse sparse
fails 'too large' sh -c 'cat ../large > redirected'; fails 'too large' sh -c 'cat ../large >> log'
exec 3>first; fails 'too large' sh -c 'dd if=../large bs=1M seek=8 conv=notrunc >&3'; exec 3>&-
exec 3>open; fails 'too large' sh -c 'cat ../large >&3'; fails 'too large' mv open renamed; exec 3>&-
soon 'test "$(ls | xargs) $(stat -c %s log)" = "empty log 4"'`, "")
		r.wantBucket(map[string]string{"log": "kept", "empty": ""})
		r.wantWarning("new: not stored")
	})
}

func TestTimesOutlastTheMount(t *testing.T) {
	for name, hidden := range map[string]string{"listed": `^$`, "not listed": `,"modified":".*?"|"lists_modified":true,`} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.needPrograms("rsync")
			r.handler = rewriting(r.handler, hidden)
			r.put("touched", "")
			r.mount(Options{})
			r.run(makeSource+`find ../src -exec touch -h -d @1000000000.123456789 {} +
rsync -a ../src/ rsync; cp -p ../src/run cp; touch -d @10413792000.5 touched; touch -d @-1.25 old; mv old older`, "")
			r.mount(Options{})
			r.takeRequests()
			r.run(`rsync -aiO ../src/ rsync; stat -c %.9Y cp rsync/link touched older`,
				"1000000000.123456789\n1000000000.123456789\n10413792000.500000000\n-1.250000000\n")
			r.run(`rsync -a ../src/ rsync`, "")
			if got := r.takeRequests(); slices.ContainsFunc(got, func(request string) bool { return !strings.Contains(request, " read") }) {
				t.Errorf("a second rsync made the requests %q", got)
			}
		})
	}
}

func TestATimeThatIsSetElsewhereShows(t *testing.T) {
	r := newRig(t)
	r.mount(Options{})
	r.run(`echo a > f; pause; soon 'test $(stat -c %Y f) = 5'; echo b >> f; test $(stat -c %Y f) -gt 5`, "", func() {
		kit.Must(r.hub.SetModified(t.Context(), "f", time.Unix(5, 0), ""))
	})
}

func TestARenameKeepsWhatTheFileHas(t *testing.T) {
	onEachHub(t, func(r *rig, isOld bool) {
		kit.Must(r.hub.Put(r.Context(), "d/a.js", strings.NewReader("packed"), client.PutOptions{
			ContentType: "x/y", ContentEncoding: "br", Metadata: "meta-k=v", Modified: time.Unix(5, 0),
		}))
		r.put("d/a.js.stowhub-exec", "")
		r.put("d/empty/.stowhub-folder", "")
		r.mount(Options{})
		r.takeRequests()
		r.run(`mv d/a.js d/b.js; mv d e`, "")
		if got := r.takeRequests(); slices.Contains(got, "GET read") != isOld || slices.Contains(got, "POST store") != isOld {
			r.Errorf("it made the requests %q", got)
		}
		r.wantBucket(map[string]string{"e/b.js": "packed", "e/b.js.stowhub-exec": "", "e/empty/.stowhub-folder": ""})
		kit.Equal(r, kit.Must(r.hub.Stat(r.Context(), r.hub.Address(), "e/b.js")).ContentType, "x/y")
		kit.Equal(r, kit.Must(r.hub.Metadata(r.Context(), "e/b.js")), "content-encoding=br&meta-k=v&meta-mtime=5")
	})
}

func TestADeleteSparesAVersionThatWasNeverShown(t *testing.T) {
	r := newRig(t)
	r.put("f", "old")
	r.mount(Options{})
	r.setMeddle(func(_ http.ResponseWriter, req *http.Request, _ http.Handler) bool {
		if req.Method == http.MethodDelete {
			r.put("f", "theirs")
		}
		return false
	})
	r.run(`fails busy rm f; pause; rm f`, "", func() { r.wantBucket(map[string]string{"f": "theirs"}) })
	r.wantBucket(map[string]string{})
	r.wantWarning("that version stays")
}

func TestDfShowsTheQuota(t *testing.T) {
	r := newRig(t)
	r.setMeddle(func(w http.ResponseWriter, req *http.Request, _ http.Handler) bool {
		asked := strings.HasPrefix(req.URL.Path, "/usage/")
		if asked {
			_, _ = fmt.Fprint(w, `{"files": 3, "bytes": 1024, "quota": {"files": 10, "bytes": 4096}}`)
		}
		return asked
	})
	r.mount(Options{})
	r.run(`df -B1 --output=size,used,avail,itotal,iavail . | tail -1 | xargs`, "4096 1024 3072 10 7\n")
	r.refuse("/usage/", http.StatusNotFound)
	r.mount(Options{})
	r.run(`df --output=size . > ~/got; df --output=size `+os.TempDir()+` | diff - ~/got`, "")
}

func TestBackupsAreReadOnlyUnlessNamed(t *testing.T) {
	r, backups := newRig(t), map[string]string{"stowhub-backup/config": "c", "stowhub-backup/blocks/1": "b"}
	for name, content := range backups {
		r.put(name, content)
	}
	r.put("stowhub-backup2/f", "")
	r.mount(Options{})
	r.run(`B=stowhub-backup; echo x > f; mkdir d
for change in "mv $B n" "mv d $B" "mv f $B/config" "mv $B/config n" "cp f $B/config" "cp f $B/new" "truncate -s 0 $B/config" "touch $B/config"; do fails Read-only $change; done
cp -r $B copy; cat copy/config; fails Read-only rm -rf ./*; ls`, "cstowhub-backup\n")
	r.wantBucket(backups)
	r.wantWarning("--writable stowhub-backup/")
	r.mount(Options{WritableBackups: true})
	r.run(`rm -r stowhub-backup`, "")
	r.wantBucket(map[string]string{})
}

func TestAnS3FolderMarkerIsAFolder(t *testing.T) {
	onEachHub(t, func(r *rig, isOld bool) {
		for _, name := range []string{"kept/", "removed/", "renamed/", "deep/er/"} {
			kit.Must(r.hub.Put(r.Context(), name, strings.NewReader(""), client.PutOptions{Metadata: "meta-k=v"}))
		}
		r.mount(Options{})
		r.run(`echo a > kept/f; rm kept/f; rmdir removed; mv renamed other; find . -type d | sort | xargs`, ". ./deep ./deep/er ./kept ./other\n")
		r.wantBucket(map[string]string{"kept/": "", "deep/er/": "", map[bool]string{false: "other/", true: "other/.stowhub-folder"}[isOld]: ""})
	})
}

func TestTheMountSaysThatAHubKeepsNoTimes(t *testing.T) {
	onEachHub(t, func(r *rig, isOld bool) {
		r.mount(Options{})
		r.run(`echo a > f; touch -d @5 f; stat -c %Y f`, "5\n")
		r.check(r.unmount())
		kit.Equal(r, strings.Contains(strings.Join(r.warnings, ""), "keeps no modification times"), isOld)
	})
}

func TestAPrivateFilesConflictCopyIsPrivate(t *testing.T) {
	r := newRig(t)
	kit.Must(r.hub.SetPrivate(t.Context(), "f.txt", true))
	r.mount(Options{})
	r.run(`printf ours > ../ours; cp ../ours f.txt; pause; fails Stale cp ../ours f.txt`, "", r.putting("f.txt", "theirs"))
	r.wantBucket(map[string]string{"f.txt": "theirs", "f.txt.conflict": "ours"})
}
