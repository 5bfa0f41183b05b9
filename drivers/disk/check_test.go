package disk

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/drivers"
)

func checkStore(t *testing.T, dir string, repair bool) (paths map[ProblemKind][]string) {
	t.Helper()
	report, err := Check(t.Context(), dir, CheckOptions{Repair: repair})
	check(t, err)
	paths = map[ProblemKind][]string{}
	for _, p := range report.Problems {
		paths[p.Kind] = append(paths[p.Kind], p.Path)
		if mendable := p.Kind == BadIndex || p.Kind == Orphan; p.Repaired != (repair && mendable) {
			t.Errorf("with repair %v: %+v", repair, p)
		}
	}
	return paths
}

func TestCheckFindsAndMends(t *testing.T) {
	small, large := noise(100, 1), noise(frameSize, 2)
	smallKey, largeKey := contentKey(sha256.Sum256(small)), contentKey(sha256.Sum256(large))
	for name, test := range map[string]struct {
		damage func(*Driver) error
		kind   ProblemKind
		// renamed is where the small file is after the repair.
		renamed string
	}{
		"reference count": {kind: BadIndex, damage: func(d *Driver) error {
			return d.db.Set(smallKey, content{location: location{slot: 1}, references: 7, size: 100, storedSize: 100}.encode(), nil)
		}},
		"usage":               {kind: BadIndex, damage: func(d *Driver) error { return d.db.Set(usageKey("a"), usage{9, 9}.encode(), nil) }},
		"usage of nothing":    {kind: BadIndex, damage: func(d *Driver) error { return d.db.Set(usageKey("z"), usage{9, 9}.encode(), nil) }},
		"no usage":            {kind: BadIndex, damage: func(d *Driver) error { return d.db.Delete(usageKey("a"), nil) }},
		"totals":              {kind: BadIndex, damage: func(d *Driver) error { return d.db.Set(stateKey, storeState{}.encode(), nil) }},
		"no record of a slot": {kind: BadIndex, damage: func(d *Driver) error { return d.db.Delete(smallKey, nil) }},
		"no record of a file": {kind: BadIndex, damage: func(d *Driver) error { return d.db.Delete(largeKey, nil) }},
		"no name": {kind: BadIndex, renamed: fmt.Sprintf("%s/%x", lostBucket, smallKey[1:]), damage: func(d *Driver) error {
			return d.db.Delete(entryKey(at("a/small")), nil)
		}},
		"orphan slot": {kind: Orphan, damage: func(d *Driver) error { return d.db.Set(inlineKey(99), small, nil) }},
		"orphan file": {kind: Orphan, damage: func(d *Driver) error {
			_, err := d.receive(t.Context(), bytes.NewReader(noise(frameSize, 3)), drivers.WriteOptions{})
			return err
		}},
		"a sound orphan of a damaged file": {kind: BadIndex, damage: func(d *Driver) error {
			rewrite(t, contentFiles(t, d)[0], flipAt(0))
			_, err := d.receive(t.Context(), bytes.NewReader(large), drivers.WriteOptions{})
			return err
		}},
	} {
		t.Run(name, func(t *testing.T) {
			dir, want := t.TempDir(), files{"a/small": small, "a/large": large}
			d := openStore(t, dir, Options{})
			putAll(t, d, want)
			check(t, errors.Join(test.damage(d), d.Close()))
			before := snapshot(t, dir)
			if found := checkStore(t, dir, false); found[test.kind] == nil || found[DamagedFile] != nil {
				t.Errorf("found %q, want %s", found, test.kind)
			}
			if !maps.Equal(snapshot(t, dir), before) {
				t.Error("a check changed the store")
			}
			checkStore(t, dir, true)
			if left := checkStore(t, dir, false); len(left) > 0 {
				t.Errorf("the repair left %q", left)
			}
			if test.renamed != "" {
				want = files{test.renamed: small, "a/large": large}
			}
			audit(t, openStore(t, dir, Options{}), want)
		})
	}
}

func TestCheckComparesHashesAndNotOnlyChecksums(t *testing.T) {
	dir := t.TempDir()
	d := openStore(t, dir, Options{})
	putAll(t, d, files{"a/one": noise(frameSize, 1), "a/two": noise(frameSize, 2), "a/small": noise(9, 3), "a/sound": nil})
	if _, err := Check(t.Context(), dir, CheckOptions{}); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("a check of an open store gave %v", err)
	}
	e, err := findEntry(d.db, at("a/small"))
	stored := contentFiles(t, d)
	check(t, errors.Join(err, d.db.Set(inlineKey(e.slot), noise(9, 4), nil), d.Close(),
		os.Rename(stored[0], stored[0]+"x"), os.Rename(stored[1], stored[0]), os.Rename(stored[0]+"x", stored[1])))
	if got := checkStore(t, dir, true)[DamagedFile]; !slices.Equal(got, []string{"a/one", "a/small", "a/two"}) {
		t.Errorf("the damaged files are %q", got)
	}
}

// A bit flips in turn in each part of the index's table: records of contents, small contents,
// names, and the change log with the counters.
func TestDamageInTheIndex(t *testing.T) {
	original, want := t.TempDir(), manyFiles(600, 150)
	d := openStore(t, original, Options{})
	putAll(t, d, want)
	check(t, d.Close())
	seen := map[ProblemKind]bool{}
	for percent := 1; percent < 97; percent += 12 {
		dir := t.TempDir()
		check(t, os.CopyFS(dir, os.DirFS(original)))
		tables, err := filepath.Glob(filepath.Join(dir, indexDir, "*.sst"))
		check(t, err)
		rewrite(t, tables[0], func(b []byte) []byte { return flipAt(len(b) * percent / 100)(b) })

		unreadable := readAll(t, dir, want)
		found := checkStore(t, dir, false)
		affected := slices.Sorted(slices.Values(slices.Concat(found[DamagedFile], found[LostName])))
		if found[BadIndex] == nil || len(affected) > len(want)/4 || (unreadable != nil && !slices.Equal(affected, unreadable)) {
			t.Fatalf("at %d%%: found %q, and cannot read %q", percent, found, unreadable)
		}
		for kind := range found {
			seen[kind] = true
		}
		checkStore(t, dir, true)
		d := openStore(t, dir, Options{})
		healed := maps.Clone(want)
		for _, path := range affected {
			put(t, d, path, want[path])
		}
		for _, path := range found[LostName] {
			healed[fmt.Sprintf("%s/%x", lostBucket, sha256.Sum256(want[path]))] = want[path]
		}
		audit(t, d, healed)
		check(t, d.Close())
	}
	if !seen[DamagedFile] || !seen[LostName] {
		t.Errorf("the flips caused only %v", seen)
	}
}

// readAll returns the files that a store refuses to serve. The others must be right.
func readAll(t *testing.T, dir string, want files) (unreadable []string) {
	d, err := Open(dir, Options{Logger: quiet})
	if errors.Is(err, errIndexDamaged) {
		return nil
	}
	check(t, err)
	defer func() { check(t, d.Close()) }()
	for _, path := range slices.Sorted(maps.Keys(want)) {
		if got, err := get(d, path, drivers.Range{}); errors.Is(err, errIndexDamaged) {
			unreadable = append(unreadable, path)
		} else if err != nil || !bytes.Equal(got, want[path]) {
			t.Fatalf("%s reads wrongly: %v", path, err)
		}
	}
	return unreadable
}

func TestARepairThatWasCutShortIsFinished(t *testing.T) {
	dir, want := t.TempDir(), files{"a/f": noise(frameSize, 1)}
	d := openStore(t, dir, Options{})
	putAll(t, d, want)
	check(t, errors.Join(d.Close(), os.Rename(d.folder.path(indexDir), d.folder.path(newIndexDir))))
	audit(t, openStore(t, dir, Options{}), want)
}
