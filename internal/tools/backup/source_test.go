//go:build unix

package backup

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/tools/filter"
)

func (r *rig) backUpPaths(rules filter.Rules, names ...string) Snapshot {
	source := Source{Rules: rules}
	for _, name := range names {
		source.Paths = append(source.Paths, r.at(name))
	}
	return kit.Must(r.repo.Backup(r.Context(), source, r)).Snapshot
}

func TestSeveralPathsMakeOneSnapshot(t *testing.T) {
	r := newRig(t)
	for _, name := range []string{"a/f", "a/cache/x", "a/cache/wanted/y", "a/t.tmp", "a.b/f", "in/deep/file.tmp", "in/deep/other", "other"} {
		r.write(name, name)
	}
	kit.MustDo(os.Symlink("a.b", r.at("link")))
	var rules filter.Rules
	kit.MustDo(errors.Join(rules.Add("/cache"), rules.Add("*.tmp")))
	s := r.backUpPaths(rules, "in/deep/file.tmp", "a", "link", "a/cache/wanted", "a")
	kit.Equal(t, s.Path, r.source)
	kit.Equal(t, r.listing(s, ""), "a a/cache a/cache/wanted a/cache/wanted/y a/f in in/deep in/deep/file.tmp link link/f")
	dir, totals := r.restore(s, "")
	kit.Equal(t, totals, Restored{Files: 4, Bytes: s.Bytes})
	got, want := describeTree(dir), describeTree(r.source)
	for _, name := range []string{".", "in/deep", "in/deep/file.tmp", "a/cache/wanted/y"} {
		kit.Equal(t, got[name], want[name])
	}
	kit.Equal(t, r.backUpPaths(rules, "a/cache/wanted", "link", "a", "in/deep/file.tmp").source(), s.source())
	kit.Equal(t, r.listing(r.backUpPaths(filter.Rules{}, "a.b", "a.b/f"), ""), "f")
	kit.Equal(t, r.listing(r.backUpPaths(filter.Rules{}, "a/f", "a.b"), ""), "a a/f a.b a.b/f")

	for want, source := range map[string]Source{"through a link": from(r.source, r.at("link/f")), "is empty": from(r.source, ""), "no such file": from(r.source, r.at("none"))} {
		if err := source.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v", source.Paths, err)
		}
	}
}

func TestOneFileSystemKeepsOnlyTheMountPoint(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs /proc")
	}
	r, rules := newRig(t), filter.Rules{OneFileSystem: true}
	kit.MustDo(errors.Join(rules.Add("/*"), rules.Add("!/proc")))
	kit.Equal(t, r.listing(kit.Must(r.repo.Backup(t.Context(), Source{[]string{"/"}, rules}, r)).Snapshot, ""), "proc")
}

func TestAPathThatHasBecomeEmptyIsNamed(t *testing.T) {
	r := newRig(t)
	r.write("disk/in/f", "x")
	r.write("dump", "x")
	r.write("home/f", "x")
	full := r.backUpPaths(filter.Rules{}, "disk", "dump", "home")
	kit.Equal(t, len(r.told), 0)
	kit.MustDo(os.Remove(r.at("disk/in/f")))
	r.write("dump", "")
	for range 2 {
		r.told = nil
		r.backUpPaths(filter.Rules{}, "disk", "dump", "home")
		if len(r.told) != 2 || !r.wasTold("disk: it has become empty") || !r.wasTold("dump: it has become empty") || !r.wasTold(full.ID) {
			t.Errorf("told %q", r.told)
		}
	}
	all := kit.Must(r.repo.Snapshots(t.Context()))
	if expired := (Keep{Last: 1}).Expired(all, time.Now(), r); len(expired) != 1 || expired[0].ID != all[1].ID {
		t.Errorf("%+v go", expired)
	}
}

func TestACheckpointIsKeptAfterItHasBeenRead(t *testing.T) {
	r, dir, quiet := newRig(t), t.TempDir(), slog.New(slog.DiscardHandler)
	kit.MustDo(kit.Must(disk.Open(dir, disk.Options{Logger: quiet})).Close())
	kit.Must(disk.Checkpoint(t.Context(), dir, r.at("monday"), nil))
	kit.Must(disk.Check(t.Context(), r.at("monday"), disk.CheckOptions{}))
	reader := kit.Must(disk.Open(r.at("monday"), disk.Options{ReadOnly: true, Logger: quiet}))
	_, err := disk.Open(r.at("monday"), disk.Options{Logger: quiet})
	kit.WantError(t, err, disk.ErrInUse)
	kit.MustDo(reader.Close())
	kit.Equal(t, r.listing(r.backup().Snapshot, "monday/STOWHUB"), "monday/STOWHUB")
}

func TestAHubsDataFolderIsSkippedUnlessNamed(t *testing.T) {
	r := newRig(t)
	store := kit.Must(disk.Open(r.at("data"), disk.Options{Logger: slog.New(slog.DiscardHandler)}))
	kit.MustDo(store.Close())
	r.write("notes/"+storeFormatFile, "not a store")
	r.write("notes/"+storeLockFile, "")
	kit.Equal(t, r.listing(r.backup().Snapshot, ""), "notes notes/STOWHUB notes/STOWHUB.lock")
	kit.Equal(t, r.wasTold("data: skipped: it is a hub's data folder"), true)
	kit.Equal(t, r.listing(r.backUpPaths(filter.Rules{}, ".", "data"), "data/STOWHUB"), "data/STOWHUB")
	kit.Equal(t, r.wasTold("may not open"), true)

	r.told = nil
	ctx, stop := context.WithCancel(t.Context())
	scans := 0
	kit.WantError(t, r.repo.Watch(ctx, from(r.source), time.Millisecond, r, func(result Result) {
		kit.Equal(t, result.Unchanged, true)
		r.write("data/upload", strings.Repeat("x", scans))
		if scans++; scans == 3 {
			stop()
		}
	}), context.Canceled)
	kit.Equal(t, len(r.told), 1)
}

func TestAFileThatChangesIsReadAgain(t *testing.T) {
	for _, size := range []int{readBytes, 2*readBytes + 1} {
		for _, source := range []string{"", "f"} {
			t.Run("", func(t *testing.T) {
				r := newRig(t)
				r.write("f", kit.NoiseString(size, 1))
				r.onProgress = func(int64) {
					r.onProgress = nil
					r.write("f", kit.NoiseString(size, 2))
				}
				s := r.backUpPaths(filter.Rules{}, source)
				dir, totals := r.restore(s, "")
				kit.Equal(t, totals, Restored{Files: 1, Bytes: int64(size)})
				kit.Equal(t, describeTree(dir)["f"], describeTree(r.source)["f"])
				kit.Equal(t, s.Changed, 0)
			})
		}
	}
}

func TestASmallReadNoticesAChange(t *testing.T) {
	r := newRig(t)
	r.write("f", "old")
	file := kit.Must(os.Open(r.at("f")))
	defer file.Close()
	source := &steadyFile{file: file, state: inodeOf(kit.Must(settledInfo(t.Context(), file)))}
	r.write("f", "new")
	_, err := source.Read(make([]byte, 10))
	kit.WantError(t, err, errChanged)
}

func TestAFileThatKeepsGrowingIsMarked(t *testing.T) {
	r := newRig(t)
	r.write("log", kit.NoiseString(readBytes, 1))
	log := kit.Must(os.OpenFile(r.at("log"), os.O_APPEND|os.O_WRONLY, 0))
	defer log.Close()
	r.onProgress = func(int64) { kit.Must(log.Write(make([]byte, readBytes))) }
	s := r.backup().Snapshot
	r.onProgress = nil
	if s.Changed != 1 || !r.wasTold("log: it changed each time") {
		t.Errorf("got %+v and %q", s, r.told)
	}
	dir, totals := r.restore(s, "")
	if totals != (Restored{Failed: 1}) || !r.wasTold("log: it is written, but") || kit.Must(os.Stat(filepath.Join(dir, "log"))).Size() != s.Bytes {
		t.Errorf("restored %+v; told %q", totals, r.told)
	}
	r.restoresAs(r.backup().Snapshot, describeTree(r.source))
}
