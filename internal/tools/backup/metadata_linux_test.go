package backup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/pkg/xattr"
	"golang.org/x/sys/unix"

	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/tools/filter"
)

func areOneFile(dir, a, b string) bool {
	return os.SameFile(kit.Must(os.Lstat(filepath.Join(dir, a))), kit.Must(os.Lstat(filepath.Join(dir, b))))
}

func TestHardLinks(t *testing.T) {
	r := newRig(t)
	r.write("a/small", kit.NoiseString(100_000, 1))
	r.write("a/large", kit.NoiseString(readBytes, 2))
	r.write("b/copy", "")
	r.write("c/copy", "")
	names := []string{"small", "large"}
	for _, name := range names {
		kit.MustDo(errors.Join(os.Link(r.at("a/"+name), r.at("b/"+name)), os.Link(r.at("a/"+name), r.at("b/"+name+"2"))))
	}
	settle()
	first := r.backup()
	if first.SentBytes > readBytes+120_000 {
		t.Errorf("sent %d bytes", first.SentBytes)
	}
	for _, s := range []Snapshot{first.Snapshot, r.backup().Snapshot} {
		r.restoresAs(s, describeTree(r.source))
		whole, _ := r.restore(s, "")
		part, _ := r.restore(s, "b")
		for _, name := range names {
			kit.Equal(t, areOneFile(whole, "a/"+name, "b/"+name), true)
			kit.Equal(t, areOneFile(part, "b/"+name, "b/"+name+"2"), true)
			kit.Equal(t, describeTree(part)["b/"+name], describeTree(r.source)["b/"+name])
		}
		kit.Equal(t, areOneFile(whole, "b/copy", "c/copy"), false)
	}

	// A later name is linked to one that is there only if that has the right bytes.
	dir, _ := r.restore(first.Snapshot, "a")
	kit.MustDo(os.WriteFile(filepath.Join(dir, "a/small"), kit.Noise(100_000, 3), 0o600))
	totals := kit.Must(r.repo.Restore(t.Context(), first.Snapshot, "", dir, r))
	if totals.Failed != 1 || totals.Present != 1 || !areOneFile(dir, "a/large", "b/large") || describeTree(dir)["b/small"] != describeTree(r.source)["b/small"] {
		t.Errorf("got %+v and %v", totals, describeTree(dir))
	}
}

func TestExtendedAttributes(t *testing.T) {
	r := newRig(t)
	r.write("in/f", "x")
	if err := xattr.Set(r.at("in"), "user.\xe4", []byte("\x00\xff")); err != nil {
		t.Skip(err)
	}
	kit.MustDo(xattr.Set(r.at("in/f"), "user.empty", nil))
	for _, value := range []string{"first", "first", "changed"} {
		if old, _ := xattr.Get(r.at("in/f"), "user.a"); string(old) != value {
			kit.MustDo(errors.Join(os.Chmod(r.at("in/f"), 0o600), xattr.Set(r.at("in/f"), "user.a", []byte(value)), os.Chmod(r.at("in/f"), 0o400)))
		}
		settle()
		dir, _ := r.restore(r.backup().Snapshot, "")
		kit.Equal(t, string(kit.Must(xattr.Get(filepath.Join(dir, "in/f"), "user.a"))), value)
		kit.Equal(t, len(kit.Must(xattr.Get(filepath.Join(dir, "in/f"), "user.empty"))), 0)
		kit.Equal(t, string(kit.Must(xattr.Get(filepath.Join(dir, "in"), "user.\xe4"))), "\x00\xff")
	}
}

func TestRootRestoresOwnersAndSpecialBits(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("needs root")
	}
	r := newRig(t)
	r.write("in/f", "x")
	kit.MustDo(os.Symlink("f", r.at("in/link")))
	names := []string{"in", "in/f", "in/link"}
	for i, name := range names {
		kit.MustDo(os.Lchown(r.at(name), 100+i, 200+i))
	}
	kit.MustDo(errors.Join(os.Chmod(r.at("in/f"), 0o755|specialBits), os.Chmod(r.at("in"), 0o775|fs.ModeSetgid)))
	dir, _ := r.restore(r.backup().Snapshot, "")
	for i, name := range names {
		got, want := kit.Must(os.Lstat(filepath.Join(dir, name))), kit.Must(os.Lstat(r.at(name)))
		kit.Equal(t, inodeOf(got).owner, owner{true, uint32(100 + i), uint32(200 + i)})
		kit.Equal(t, fmt.Sprint(got.Mode(), got.ModTime()), fmt.Sprint(want.Mode(), want.ModTime()))
	}
}

func TestSpecialBitsGoOnlyWithTheirOwner(t *testing.T) {
	for _, asRoot := range []bool{false, true} {
		d, told := dresser{asRoot: asRoot, losses: map[string]loss{}}, new(rig)
		for _, path := range []string{"a", "b"} {
			e := entry{path: path, mode: 0o755 | specialBits, owner: owner{true, 1, 1}}
			kit.Equal(t, d.setOwner(e, func(int, int) error { return fs.ErrPermission }), 0o755)
		}
		if d.tell(told); len(told.told) != 1 || !told.wasTold("setuid") || !told.wasTold("1 more") {
			t.Errorf("told %q", told.told)
		}
	}
}

func TestFarTimesAreKeptOrNamed(t *testing.T) {
	r := newRig(t)
	for _, year := range []int{1500, 1950, 2300, 12000} {
		want := time.Date(year, 5, 1, 0, 0, 0, 0, time.UTC)
		// What the file system makes of the time tells what a restore can do.
		r.write("probe", "")
		spec := kit.Must(unix.TimeToTimespec(want))
		kit.MustDo(unix.UtimesNano(r.at("probe"), []unix.Timespec{spec, spec}))
		nearest := kit.Must(os.Stat(r.at("probe"))).ModTime()

		w := kit.Must(r.repo.newWriter(t.Context()))
		entries := []entry{{kind: folder, path: "d"}, {kind: regular, path: "f"}, {kind: symlink, path: "l", target: "none"}}
		for _, e := range entries {
			e.mode, e.modified = 0o700, want
			kit.MustDo(w.add(e, nil))
		}
		r.told = nil
		dir, _ := r.restore(Snapshot{Manifest: kit.Must(w.finish(nil))}, "")
		for _, e := range entries {
			kit.Equal(t, kit.Must(os.Lstat(filepath.Join(dir, e.path))).ModTime().Unix(), nearest.Unix())
		}
		kit.Equal(t, r.wasTold(fmt.Sprint("cannot hold the year ", year)), !nearest.Equal(want))
	}
}

func TestPathsThatAreNotUTF8StayApart(t *testing.T) {
	r := newRig(t)
	names := []string{"B\xe4r", "B\xf6r"}
	for _, name := range names {
		r.write(name+"/"+name, name)
		r.backUpPaths(filter.Rules{}, name)
	}
	all := kit.Must(r.repo.Snapshots(t.Context()))
	kit.Equal(t, len(Keep{Last: 1}.Expired(all, time.Now(), r)), 0)
	for i, name := range names {
		kit.Equal(t, all[i].Path, r.at(name))
		kit.Equal(t, r.listing(all[i], name), name)
		r.restoresAs(all[i], describeTree(r.at(name)))
	}
}
