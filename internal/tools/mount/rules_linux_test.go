package mount

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/tools/mount/rules"
)

const onlyCatReads = `[[rule]]
paths = ["/secret/**"]
programs = ["$cat"]
allow = ["read"]
`

func TestCatReadsAndCpIsRefusedInEitherOrder(t *testing.T) {
	r := newRig(t)
	r.put("secret/f", "plans")
	for script, want := range map[string]string{
		`cat secret/f; fails denied cp secret/f ../copy; cat secret/f`: "plansplans",
		`fails denied cp secret/f ../copy; cat secret/f`:               "plans",
	} {
		r.mount(Options{Rules: r.rules(onlyCatReads)})
		r.run(script+"; test ! -e ../copy", want)
	}
}

func TestNothingThatOneProcessWasToldReachesAnother(t *testing.T) {
	r := newRig(t)
	r.put("secret/f", kit.NoiseString(1<<20, 1))
	r.put("secret/link.stowhub-link", "f")
	r.mount(Options{Rules: r.rules(onlyCatReads + `[[rule]]
paths = ["/**"]
programs = ["$ls"]
allow = ["list", "read"]
[[rule]]
paths = ["/**"]
programs = ["$dd", "$readlink"]
allow = ["list"]`)})
	r.run(`cd secret; ls -l >/dev/null; cat link >/dev/null
mkfifo ~/pipe; cat f > ~/pipe & exec 3< ~/pipe; head -c 1 <&3 >/dev/null
fails denied stat --cached=always f; fails denied stat missing; fails denied find .; fails denied readlink -v link
fails denied dd if=f; fails denied dd if=/proc/$!/fd/3; cat <&3 >/dev/null; wait
cp "$(command -v cat)" ~/cat; fails denied ~/cat f; env pwd -P >/dev/null`, "")
}

func TestEachActionIsAskedFor(t *testing.T) {
	r := newRig(t)
	want := map[string]string{"read/f": "r", "write/f": "w", "delete/f": "d", "all/keep/f": "k", "all/key": "s"}
	for name, content := range want {
		r.put(name, content)
	}
	r.mount(Options{Rules: r.rules(`rule = [
{paths = ["/all/key"], deny = ["read", "list"]}, {paths = ["/all/keep/f"], deny = ["delete"]},
{paths = ["/all/**"], allow = ["read", "write", "list", "delete"]},
{paths = ["/read/**"], allow = ["read"]}, {paths = ["/write/**"], allow = ["write"]}, {paths = ["/delete/**"], allow = ["delete"]}]`)})
	r.run(`cat read/f; ls all; printf ours > ~/ours; cp ~/ours write/f; cp ~/ours write/new; ln -s ../write/f all/link
for denied in ls 'ls read' 'cat write/f' 'cat all/link' 'cat delete/f' 'rm -f read/f' 'rm -f write/f' 'touch read/new' 'mkdir read/d' 'ln -s f read/l' \
	'chmod +x read/f' 'truncate -s 0 read/f' 'cp ../ours read/f' 'mv all/key all/mine' 'mv read/f all/f' 'mv delete/f all/f' 'mv all/link read/l' 'mv all/keep all/free'
do fails denied $denied; done
fails denied sh -c 'exec 3<>write/f'; env test -r read/f; env test ! -w read/f; rm -f all/link delete/f`, "rkeep\n")
	delete(want, "delete/f")
	want["write/f"], want["write/new"], want["delete/.stowhub-folder"] = "ours", "ours", ""
	r.wantBucket(want)
}

func TestAConflictCopyIsAsSecretAsItsOriginal(t *testing.T) {
	r := newRig(t)
	r.put("key.pem", "first")
	r.mount(Options{Rules: r.rules(`rule = [{paths = ["/key.pem"], deny = ["read"]}, {paths = ["/**"], allow = ["read", "write", "list"]}]`)})
	r.run(`exec 3>>key.pem; pause; printf + >&3; exec 3>&-; fails denied cat key.conflict-*.pem`, "", r.putting("key.pem", "theirs"))
}

func (r *rig) needRoot() {
	var err error
	if os.Geteuid() != 0 {
		err = errors.New("it is not run by root")
	}
	r.need(err, "it acts as another user")
	r.needPrograms("setpriv", "unshare")
}

func TestUsersAreToldApart(t *testing.T) {
	r := newRig(t)
	r.needRoot()
	r.check(errors.Join(os.Chmod(r.home, 0o755), os.Chmod(filepath.Dir(r.home), 0o755)))
	r.put("f", "shared")
	opts := Options{Rules: r.rules(`rule = [{paths = ["/f"], users = ["4321"], allow = ["read"]}]`)}
	r.mount(opts)
	r.run(`fails denied setpriv --reuid 4321 cat f`, "")
	opts.AllowOther = true
	r.mount(opts)
	r.run(`setpriv --reuid 4321 cat f; fails denied setpriv --reuid 4322 cat f; fails denied cat f`, "shared")
}

func TestAProgramIsNotTakenForTheOneWhosePathItBorrows(t *testing.T) {
	r := newRig(t)
	r.needRoot()
	r.put("secret/f", "plans")
	r.mount(Options{Rules: r.rules(onlyCatReads)})
	r.run(`unshare -m cat secret/f; fails denied unshare -m sh -c 'mount --bind $(command -v head) $(command -v cat); cat secret/f'`, "plans")
}

func TestTheAuditHasEachDecision(t *testing.T) {
	r := newRig(t)
	r.put("secret/f", "plans")
	var mu sync.Mutex
	var got []Decision
	r.mount(Options{Rules: r.rules(onlyCatReads), Audit: func(d Decision) {
		mu.Lock()
		defer mu.Unlock()
		d.PID = min(d.PID, 1)
		got = append(got, d)
	}})
	r.run(`cat secret/f; fails denied head secret/f`, "plans")
	by := func(program string) rules.Process {
		return rules.Process{Program: r.program(program), UID: uint32(os.Geteuid())}
	}
	mu.Lock()
	defer mu.Unlock()
	want := []Decision{
		{by("cat"), rules.Verdict{Allowed: true, Rule: 1}, 1, stat, "/secret/f"},
		{by("cat"), rules.Verdict{Allowed: true, Rule: 1}, 1, rules.Read, "/secret/f"},
		{by("head"), rules.Verdict{}, 1, stat, "/secret/f"},
	}
	if got = slices.Compact(got); !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
