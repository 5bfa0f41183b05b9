//go:build unix

package backup

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

// interrupt restores until so many bytes are written.
func (r *rig) interrupt(s Snapshot, dir string, at int64) {
	ctx, stop := context.WithCancel(r.Context())
	defer stop()
	r.onProgress = func(done int64) {
		if done >= at {
			stop()
		}
	}
	_, err := r.repo.Restore(ctx, s, "", dir, r)
	r.onProgress = nil
	kit.WantError(r, err, context.Canceled)
}

// resume returns how many blocks it fetched, beside the manifest's.
func (r *rig) resume(s Snapshot, dir string) (Restored, int64) {
	var fetched atomic.Int64
	r.proxy.Set(func(w http.ResponseWriter, request *http.Request, pass http.Handler) {
		isData := strings.Contains(request.URL.Path, blocksDir)
		for _, id := range s.Manifest {
			isData = isData && !strings.HasSuffix(request.URL.Path, blockID(id).name())
		}
		if isData {
			fetched.Add(1)
		}
		pass.ServeHTTP(w, request)
	})
	defer r.proxy.Set(nil)
	totals := kit.Must(r.repo.Restore(r.Context(), s, "", dir, r))
	return totals, fetched.Load()
}

func (r *rig) wantSourceIn(dir string) {
	r.Helper()
	if got, want := describeTree(dir), describeTree(r.source); !maps.Equal(got, want) {
		r.Errorf("restored\n%.1500v, want\n%.1500v\n%q", got, want, r.told)
	}
}

func (r *rig) partialOf(dir, path string) string {
	return filepath.Join(dir, filepath.Dir(path), r.repo.partialNames()(path))
}

func TestARestoreGoesOnWhereItEnded(t *testing.T) {
	r := newRig(t)
	for i := range 50 {
		r.write(fmt.Sprint("a/", i), kit.NoiseString(20_000, byte(i)))
	}
	r.write("b/image", kit.NoiseString(4<<20, 100))
	r.write("c/last", "x")
	kit.MustDo(os.Symlink("0", r.at("a/link")))
	s, dir := r.backup().Snapshot, filepath.Join(t.TempDir(), "out")
	r.interrupt(s, dir, 1_000_000+3<<20)
	totals, fetched := r.resume(s, dir)
	kit.Equal(t, totals, Restored{Files: 2, Bytes: 4<<20 + 1, Present: 50})
	if all := int64(len(r.names(blocksDir))); fetched > all/3 {
		t.Errorf("it fetched %d of %d blocks", fetched, all)
	}
	r.wantSourceIn(dir)
	totals, fetched = r.resume(s, dir)
	kit.Equal(t, totals, Restored{Present: 52})
	kit.Equal(t, fetched, 0)
	r.wantSourceIn(dir)
}

func TestAPartialFileIsNotTrusted(t *testing.T) {
	for name, meddle := range map[string]func(partial, victim string) error{
		"altered": func(partial, _ string) error {
			data := kit.Must(os.ReadFile(partial))
			data[len(data)/2] ^= 1
			return os.WriteFile(partial, append(data, kit.Noise(2<<20, 2)...), 0o600)
		},
		"hard link": func(partial, victim string) error { return errors.Join(os.Remove(partial), os.Link(victim, partial)) },
		"link": func(partial, victim string) error {
			return errors.Join(os.Remove(partial), os.Symlink(victim, partial))
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			image := kit.NoiseString(2<<20, 1)
			r.write("image", image)
			s, dir := r.backup().Snapshot, filepath.Join(t.TempDir(), "out")
			r.interrupt(s, dir, 500_000)
			victim := filepath.Join(t.TempDir(), "victim")
			kit.MustDo(errors.Join(os.WriteFile(victim, []byte(image[:300_000]), 0o600), meddle(r.partialOf(dir, "image"), victim)))
			r.resume(s, dir)
			r.wantSourceIn(dir)
			kit.Equal(t, string(kit.Must(os.ReadFile(victim))) == image[:300_000], true)
		})
	}
}

func TestTwoRestoresDoNotShareAFile(t *testing.T) {
	r := newRig(t)
	r.write("image", kit.NoiseString(1<<20, 1))
	s, dir, second := r.backup().Snapshot, t.TempDir(), new(rig)
	r.onProgress = func(done int64) {
		if done > 300_000 {
			r.onProgress = nil
			kit.Equal(t, kit.Must(r.repo.Restore(t.Context(), s, "", dir, second)), Restored{Failed: 1})
		}
	}
	r.resume(s, dir)
	kit.Equal(t, second.wasTold("another program is writing it"), true)
	kit.Equal(t, describeTree(dir)["image"], describeTree(r.source)["image"])
}

func TestWhatDiffersIsKeptThoughItsSizeAndTimeAgree(t *testing.T) {
	r := newRig(t)
	sizes := map[string]int{"mine/small": 10, "mine/large": readBytes}
	for name, size := range sizes {
		r.write(name, kit.NoiseString(size, 1))
	}
	s := r.backup().Snapshot
	dir, _ := r.restore(s, "")
	for name, size := range sizes {
		path, modified := filepath.Join(dir, name), kit.Must(os.Stat(r.at(name))).ModTime()
		kit.MustDo(errors.Join(os.WriteFile(path, append(kit.Noise(size-1, 1), 0), 0o600), os.Chtimes(path, modified, modified)))
	}
	kit.MustDo(os.Chmod(filepath.Join(dir, "mine"), 0o711))
	before := describeTree(dir)
	totals, _ := r.resume(s, dir)
	kit.Equal(t, totals, Restored{Failed: 2})
	kit.Equal(t, maps.Equal(describeTree(dir), before), true)
}

func TestARestoreAddsToAReadOnlyFolderOfAnEarlierOne(t *testing.T) {
	r := newRig(t)
	r.write("closed/a", "a")
	r.write("closed/b", "b")
	kit.MustDo(os.Chmod(r.at("closed"), 0o500))
	s := r.backup().Snapshot
	dir, _ := r.restore(s, "closed/a")
	totals, _ := r.resume(s, dir)
	kit.Equal(t, totals, Restored{Files: 1, Bytes: 1, Present: 1})
	r.wantSourceIn(dir)
	kit.MustDo(errors.Join(os.Chmod(r.at("closed"), 0o700), os.Chmod(filepath.Join(dir, "closed"), 0o700)))
}
