package backup

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestDamageIsNamedAndNeverRestored(t *testing.T) {
	for want, damage := range map[string]func(r *rig, block, other string){
		"missing from the hub": func(r *rig, block, _ string) { kit.MustDo(r.repo.remove(r.Context(), block)) },
		"damaged or altered": func(r *rig, block, _ string) {
			data := kit.Must(r.repo.get(r.Context(), block))
			data[len(data)/2] ^= 1
			r.put(block, data)
		},
		"is damaged": func(r *rig, block, other string) { r.put(block, kit.Must(r.repo.get(r.Context(), other))) },
		"or altered": func(r *rig, block, _ string) { kit.Must(r.repo.putSealed(r.Context(), block, []byte("other bytes"))) },
	} {
		t.Run(want, func(t *testing.T) {
			r := newRig(t)
			r.write("hit", kit.NoiseString(readBytes, 1))
			r.write("sound", kit.NoiseString(readBytes, 2))
			settle()
			s := r.backup().Snapshot
			block := r.blockOf(s, "hit")
			damage(r, block, r.blockOf(s, "sound"))

			dir, totals := r.restore(s, "")
			if names := slices.Sorted(maps.Keys(describeTree(dir))); totals.Failed != 1 || strings.Join(names, " ") != ". sound" || !r.wasTold(want) {
				t.Errorf("restored %q, %+v; told %q", names, totals, r.told)
			}
			if got := kit.Must(r.repo.Verify(t.Context(), []Snapshot{s}, r)); got.Problems != 1 || !r.wasTold(s.ID+":hit: "+Folder+block) {
				t.Errorf("verified %+v; told %q", got, r.told)
			}
			kit.MustDo(r.repo.remove(t.Context(), block))
			if got := kit.Must(r.repo.Verify(t.Context(), []Snapshot{s, r.backup().Snapshot}, r)); got.Problems != 0 || got.Blocks < 20 {
				t.Errorf("after another backup: %+v", got)
			}
		})
	}
}

func TestABackupMendsAHubThatHasLostFiles(t *testing.T) {
	r := newRig(t)
	r.write("f", kit.NoiseString(readBytes, 1))
	s := r.backup().Snapshot
	lost := slices.DeleteFunc(r.names(blocksDir), func(name string) bool { return name == blockID(s.Manifest[0]).name() })
	for _, name := range append(lost, configName) {
		kit.MustDo(r.repo.remove(t.Context(), name))
	}
	if got := kit.Must(r.repo.Verify(t.Context(), []Snapshot{s}, r)); got.Problems != len(lost) {
		t.Errorf("%d of %d lost blocks are named", got.Problems, len(lost))
	}
	s = r.backup().Snapshot
	r.repo = kit.Must(Open(t.Context(), r.hub, password))
	r.restoresAs(s, describeTree(r.source))
}

func TestNothingIsWrittenOutsideTheFolderOrOverAFile(t *testing.T) {
	r := newRig(t)
	outside := t.TempDir()
	link, file := entry{kind: symlink, path: "link", target: outside}, func(path string) entry { return entry{kind: regular, path: path, mode: 0o600} }
	for _, manifest := range [][]entry{
		{file("../escaped")}, {file(outside + "/escaped")}, {file("..")}, {file(".")}, {file("")}, {link, file("link/escaped")},
		{link, {kind: folder, path: "link", mode: 0o777}, file("link/escaped")}, {link, file("link")},
		{{kind: folder, path: "..", mode: 0o777}, file("../escaped")}, {{kind: folder, path: "planted"}, file("planted/escaped")}, {file("mine")},
	} {
		w := kit.Must(r.repo.newWriter(t.Context()))
		for _, e := range manifest {
			kit.MustDo(w.add(e, nil))
		}
		dir := filepath.Join(kit.Must(os.MkdirTemp(outside, "")), "out")
		kit.MustDo(errors.Join(os.Mkdir(dir, 0o700), os.Symlink(outside, filepath.Join(dir, "planted")), os.WriteFile(filepath.Join(dir, "mine"), []byte("kept"), 0o600)))
		totals, err := r.repo.Restore(t.Context(), Snapshot{Manifest: kit.Must(w.finish(nil))}, "", dir, r)
		if (err == nil && totals.Failed == 0) || totals.Files > 0 || string(kit.Must(os.ReadFile(filepath.Join(dir, "mine")))) != "kept" {
			t.Errorf("%+v gives %+v, %v", manifest, totals, err)
		}
	}
	for name := range describeTree(outside) {
		if strings.HasSuffix(name, "escaped") {
			t.Errorf("%s was written", name)
		}
	}
}

func TestPasswords(t *testing.T) {
	r := emptyRig(t)
	if kit.Must(Exists(t.Context(), r.hub)) {
		t.Error("an empty bucket has backups")
	}
	r.repo = kit.Must(Create(t.Context(), r.hub, password))
	r.write("f", "x")
	s := r.backup().Snapshot
	if _, err := Create(t.Context(), r.hub, "another"); !errors.Is(err, ErrPassword) {
		t.Errorf("a second set-up gives %v", err)
	}
	kit.MustDo(r.repo.ChangePassword(t.Context(), "new"))
	if _, err := Open(t.Context(), r.hub, password); !errors.Is(err, ErrPassword) {
		t.Errorf("the old password gives %v", err)
	}
	r.repo = kit.Must(Open(t.Context(), r.hub, "new"))
	r.restoresAs(s, describeTree(r.source))

	for text, want := range map[string]string{
		`{"version": 3}`: "newer Stowhub", `<html>`: "altered", `{"version": 1, "argon2id": {"passes": 1, "lanes": 1, "memoryKiB": 4000000000}}`: "altered",
	} {
		r.put(configName, []byte(text))
		if _, err := Open(t.Context(), r.hub, "new"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", text, err)
		}
	}
	kit.MustDo(r.repo.remove(t.Context(), configName))
	if !kit.Must(Exists(t.Context(), r.hub)) {
		t.Error("snapshots that have lost their config would be set up anew")
	}
}
