package mount

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

const makeSource = `mkdir -p ../src/a/b ../src/empty; cd ../src
echo text > 'a/café + 100%?#.txt'; head -c 300000 /dev/urandom > a/b/noise; : > nothing
printf '#!/bin/sh\necho ran' > run; chmod +x run; ln -s a/b link; cd ../mnt
`

func TestTheUsualToolsWorkAndTheirResultsOutlastTheMount(t *testing.T) {
	r := newRig(t)
	r.needPrograms("git", "rsync")
	r.mount(Options{})
	r.run(makeSource+`cp -r ../src cp
rsync -a ../src/ rsync; rsync -ai ../src/ rsync
mkdir tar; tar -C ../src -c . | tar -C tar -x; tar -C ../src -c . | tar -C tar -d
mv cp moved; test ! -e cp
cp -r ../src ../repo; git -C ../repo init -q; git -C ../repo add .; git -C ../repo -c user.name=a -c user.email=a@example.com commit -qm first
git clone -q ../repo git; git -C git gc -q`, "")
	r.mount(Options{})
	r.run(`for copy in moved rsync tar; do diff -r --no-dereference ../src $copy; $copy/run; done
git -C git fsck; git -C git status --short; rm -r moved rsync tar git`, "ran\nran\nran\n")
	r.wantBucket(map[string]string{})
}

func TestWhatTheHubHolds(t *testing.T) {
	onEachHub(t, testWhatTheHubHolds)
}

func testWhatTheHubHolds(r *rig, _ bool) {
	r.mount(Options{})
	r.run(`mkdir -p empty full/deep emptied; echo a > full/deep/f; echo b > emptied/g; mv emptied/g page.html
ln -s full link; echo c > run; chmod +x run page.html; chmod -x page.html; echo d > was-file; ln -sf run was-file
printf abcdef > cut; truncate -s 4 cut; printf X | dd of=cut bs=1 seek=1 conv=notrunc status=none; printf Y >> cut
fails 'not empty' rmdir full; fails 'not permitted' ln run hard; fails Invalid touch x.stowhub-link; fails Invalid touch "$(printf 'a\nb')"
fails 'too long' touch $(printf %0256d 0); fails 'too large' truncate -s 9M cut; fails 'too large' dd if=/dev/zero of=cut bs=1M seek=8 count=1 conv=notrunc`, "")
	r.wantBucket(map[string]string{
		"empty/.stowhub-folder": "", "emptied/.stowhub-folder": "", "full/deep/f": "a\n", "page.html": "b\n",
		"link.stowhub-link": "full", "run": "c\n", "run.stowhub-exec": "", "was-file.stowhub-link": "run", "cut": "aXcdY",
	})
	if info, err := r.hub.Stat(r.Context(), r.hub.Address(), "page.html"); err != nil || !strings.HasPrefix(info.ContentType, "text/html") {
		r.Errorf("the renamed page has the type %q, %v", info.ContentType, err)
	}
}

func TestChangesFromElsewhereShow(t *testing.T) {
	r := newRig(t)
	r.put("f", "old")
	r.put("gone/g", "")
	r.put("both", "hidden")
	r.put("both/shown", "")
	r.mount(Options{})
	r.run(`cat f; pause; cat f; printf + >> f; soon 'test -e new/n'; ls . both`, "oldlonger.:\nboth\nf\nnew\n\nboth:\nshown\n", func() {
		r.put("f", "longer")
		r.check(r.hub.Delete(r.Context(), "gone/g"))
		r.put("new/n", "")
	})
	r.wantBucket(map[string]string{"f": "longer+", "new/n": "", "both": "hidden", "both/shown": ""})
	r.wantWarning("both: a file of this name is not shown")
}

func TestWhatIsLeftOfADeleteElsewhereDoesNotLinger(t *testing.T) {
	r := newRig(t)
	for _, name := range []string{"created.stowhub-exec", "renamed.stowhub-exec", "d/f"} {
		r.put(name, "")
	}
	r.put("plain", "")
	r.put("plain.stowhub-exec", "no mark, since it is not empty")
	r.mount(Options{})
	r.run(`test ! -x plain; rm plain; echo a > created; echo b > t; mv t renamed; pause; soon 'ls d >/dev/null; test -f d'; cat d`, "now a file", func() {
		r.check(r.hub.Delete(r.Context(), "d/f"))
		r.put("d", "now a file")
	})
	r.wantBucket(map[string]string{"created": "a\n", "renamed": "b\n", "d": "now a file", "plain.stowhub-exec": "no mark, since it is not empty"})
}

func TestAnOpenFileOutlastsItsName(t *testing.T) {
	r := newRig(t)
	for _, name := range []string{"removed", "replaced", "renamed"} {
		r.put(name, name)
	}
	r.mount(Options{})
	r.run(`exec 3<removed 4<replaced 5<renamed 6>temp
rm removed temp; printf new > t; mv t replaced; mv renamed other; printf lost >&6; exec 6>&-
cat <&3; cat <&4; cat <&5`, "removedreplacedrenamed")
	r.wantBucket(map[string]string{"replaced": "new", "other": "renamed"})
}

func TestReadsFetchRanges(t *testing.T) {
	r, content := newRig(t), kit.NoiseString(6<<20, 1)
	r.put("f", content)
	r.mount(Options{})
	r.takeRequests()
	r.run(`dd if=f bs=100 skip=50000 count=3 status=none`, content[5_000_000:5_000_300])
	if got := r.takeRequests(); !slices.Equal(got, []string{"HEAD read", "GET read bytes=5000000-5131071"}) {
		t.Errorf("a short read made the requests %q", got)
	}
	r.run(`dd if=f bs=4k status=none`, content)
	if got := r.takeRequests(); len(got) > 4 {
		t.Errorf("a whole read made the requests %q", got)
	}
}

func TestAReaderNeverGetsPartsOfTwoVersions(t *testing.T) {
	r := newRig(t)
	r.put("f", kit.NoiseString(1<<20, 1))
	r.mount(Options{})
	r.run(`exec 3<f; head -c 10 <&3 >/dev/null; pause; fails Stale cat <&3; cat f`, kit.NoiseString(1<<20, 2), r.putting("f", kit.NoiseString(1<<20, 2)))
}

type brokenWriter struct{ http.ResponseWriter }

func (w brokenWriter) Write(p []byte) (int, error) {
	_, _ = w.ResponseWriter.Write(p[:len(p)/2])
	w.ResponseWriter.(http.Flusher).Flush()
	panic(http.ErrAbortHandler)
}

func TestABrokenDownloadIsResumedOrFailsButNeverEndsEarly(t *testing.T) {
	r, content := newRig(t), kit.NoiseString(200_000, 1)
	r.put("f", content)
	r.mount(Options{})
	var breaks atomic.Int32
	r.setMeddle(func(w http.ResponseWriter, req *http.Request, hub http.Handler) bool {
		if req.Method == http.MethodGet && breaks.Add(-1) >= 0 {
			hub.ServeHTTP(brokenWriter{w}, req)
		}
		return false
	})
	breaks.Store(1)
	r.run(`cat f`, content)
	breaks.Store(100)
	r.run(`fails 'Input/output' cat f`, "")
}

func TestALongListingMakesNoRequestForAFile(t *testing.T) {
	r := newRig(t)
	for i := range 300 {
		r.put(fmt.Sprint("d/", i), "12345")
	}
	r.mount(Options{})
	r.takeRequests()
	r.run(`ls -ln d | grep -c ' 5 '`, "300\n")
	if got := r.takeRequests(); len(got) > 0 {
		t.Errorf("it made the requests %q", got)
	}
}

func TestAHubThatListsOnlyNamesAndKnowsNoPrefixOrRange(t *testing.T) {
	r := newRig(t)
	r.put("d/f", "0123456789")
	r.put("other", "")
	r.setMeddle(func(_ http.ResponseWriter, req *http.Request, _ http.Handler) bool {
		if req.Header.Del("Range"); strings.HasPrefix(req.URL.Path, "/list-files/") {
			var asked struct {
				Page json.RawMessage `json:"page"`
			}
			_ = json.NewDecoder(req.Body).Decode(&asked)
			body, _ := json.Marshal(asked)
			req.Body, req.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
		}
		return false
	})
	r.mount(Options{})
	r.run(`stat -c %s d/f; tail -c 3 d/f; printf + >> d/f; mv d e; ls e`, "10\n789f\n")
	r.wantBucket(map[string]string{"e/f": "0123456789+", "other": ""})
}

func TestAListingDoesNotUndoWhatHappenedWhileItWasOnItsWay(t *testing.T) {
	r := newRig(t)
	r.put("d/changed", "old")
	r.mount(Options{})
	held, release := make(chan struct{}), make(chan struct{})
	var isLater atomic.Bool
	holdListing := func(w http.ResponseWriter, req *http.Request, hub http.Handler) bool {
		if !strings.HasPrefix(req.URL.Path, "/list-files/") || isLater.Swap(true) {
			return false
		}
		// The server sends so short a reply only when its handler returns.
		hub.ServeHTTP(w, req)
		close(held)
		<-release
		return true
	}
	// A lookup would wait for the listing, so the changes go through what is open already.
	r.run(`exec 3>d/new 4>d/changed; pause
(soon 'ls >/dev/null; test -e ../held') 3>&- 4>&- &
pause; printf new >&3; printf newer >&4; exec 3>&- 4>&-; : > ../held; pause; wait
stat -c %s d/new d/changed`, "3\n5\n", func() { r.setMeddle(holdListing) }, func() { <-held }, func() { close(release) })
}

func TestManyWritersAtOnce(t *testing.T) {
	r, want := newRig(t), map[string]string{}
	r.mount(Options{})
	r.run(`for w in 0 1 2 3; do (for i in 0 1 2 3 4 5 6 7 8 9; do
	mkdir -p d$i; echo $w$i > d$i/t$w; mv d$i/t$w d$i/f$w; echo x > d$i/x$w; rm d$i/x$w; ls -R >/dev/null; printf . >> log
done) & pids="$pids $!"; done; for pid in $pids; do wait $pid; done`, "")
	for n := range 40 {
		want[fmt.Sprintf("d%d/f%d", n%10, n/10)] = fmt.Sprintf("%02d\n", n)
	}
	want["log"] = strings.Repeat(".", 40)
	r.wantBucket(want)
}

func TestReadOnlyAndPermanentFilesAreLeftAlone(t *testing.T) {
	r := newRig(t)
	_, err := r.hub.Put(r.Context(), "f", strings.NewReader("kept"), client.PutOptions{Permanent: true})
	r.check(err)
	r.mount(Options{ReadOnly: true})
	r.run(`cat f; for change in 'touch new' 'rm -f f' 'mv f g' 'mkdir d' 'chmod +x f' 'truncate -s 0 f'; do fails Read-only $change; done`, "kept")
	r.mount(Options{})
	r.run(`for change in 'rm -f f' 'mv f g' 'truncate -s 0 f'; do fails denied $change; done`, "")
	r.wantBucket(map[string]string{"f": "kept"})
}

func TestTheMountPointMustBeAnEmptyFolder(t *testing.T) {
	r := newRig(t)
	r.check(os.WriteFile(filepath.Join(r.home, "file"), nil, 0o600))
	for name, want := range map[string]string{".": "not empty", "file": "not a directory", "missing": "no such file"} {
		if err := Serve(r.Context(), filepath.Join(r.home, name), r.hub, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", name, err, want)
		}
	}
}
