package mount

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

var seeds = flag.Uint64("seeds", 2, "how many random scripts are compared with a local folder")

// randomScript works on few names, and prints each step's outcome. Descriptor 3 stays open across steps.
func randomScript(random *rand.Rand) string {
	steps := []string{
		"echo N > A", "echo N >> A", "cat A", "truncate -s N A", "echo N | dd of=A bs=1 seek=3 conv=notrunc", "cp A B", "chmod +x A", "chmod -x A",
		"mkdir A", "mkdir -p A", "rmdir A", "rm A", "mv -T A B", "mv -T A B", "ln -sT nowhereN A", "ls A",
		"test -f A && exec 3>>A", "echo N >&3", "exec 3>/dev/null",
	}
	name := func() string {
		return strings.Join([]string{"a", "b", "c"}[:1+random.IntN(3)], "") + []string{"", "", "/a", "/ab", "/a/a"}[random.IntN(5)]
	}
	script := "exec 3>/dev/null 2>/dev/null\n"
	for n := range 300 {
		step := strings.NewReplacer("N", fmt.Sprint(n), "A", name(), "B", name()).Replace(steps[random.IntN(len(steps))])
		script += step + "; echo '" + step + "' $?\n"
	}
	return script
}

func TestAMountBehavesLikeALocalFolder(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			onEachHub(t, func(r *rig, _ bool) {
				r.check(os.WriteFile(filepath.Join(r.home, "script"), []byte(randomScript(rand.New(rand.NewPCG(seed, 0)))), 0o600))
				r.mount(Options{})
				r.run(`mkdir ~/local; (cd ~/local; sh ~/script > ~/want); sh ~/script > ~/got; diff -a ~/want ~/got`, "")
				r.mount(Options{})
				r.run(`diff -r --no-dereference ~/local .
executables() { find . -type f -perm -u+x | sort; }; test "$(executables)" = "$(cd ~/local; executables)"`, "")
			})
		})
	}
}
