//go:build unix

package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestWhatRootWritesInAnothersStoreIsTheirs(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can give files away: run the tests as root")
	}
	const user = 4321
	dir, twin := copyOf(t, killedFixture(nil)), filepath.Join(t.TempDir(), "twin")
	kit.Check(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error { return errors.Join(err, os.Chown(path, user, user)) }))
	checkStore(t, dir, Options{}, true)
	d := openStore(t, dir, Options{})
	put(t, d, "one/large", kit.Noise(100_000, 7))
	_, err := Checkpoint(t.Context(), dir, twin, nil)
	kit.Check(t, errors.Join(err, d.Close()))
	for _, root := range []string{dir, twin} {
		kit.Check(t, filepath.Walk(root, func(path string, info fs.FileInfo, err error) error {
			if err == nil && info.Sys().(*syscall.Stat_t).Uid != user {
				t.Errorf("%s is root's", path)
			}
			return err
		}))
	}
}
