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

	"github.com/cockroachdb/pebble/v2"

	"github.com/stowhub/stowhub/drivers"
)

func checkStore(t *testing.T, dir string, key *Key, repair bool) (paths map[ProblemKind][]string) {
	t.Helper()
	report, err := Check(t.Context(), dir, CheckOptions{Key: key, Repair: repair})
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
	inBothModes(t, func(t *testing.T, key *Key) {
		small, large := noise(100, 1), noise(frameSize, 2)
		for name, test := range map[string]struct {
			damage func(*Driver) error
			kind   ProblemKind
			// renamed is set if the repair has to name the small file anew.
			renamed bool
		}{
			"reference count": {kind: BadIndex, damage: func(d *Driver) error {
				c, _, err := lookup(d.db, contentKey(idIn(d, small)), decodeContent)
				c.references = 7
				return errors.Join(err, d.db.Set(contentKey(idIn(d, small)), c.encode(), nil))
			}},
			"usage":               {kind: BadIndex, damage: func(d *Driver) error { return d.db.Set(usageKey("a"), usage{9, 9}.encode(), nil) }},
			"usage of nothing":    {kind: BadIndex, damage: func(d *Driver) error { return d.db.Set(usageKey("z"), usage{9, 9}.encode(), nil) }},
			"no usage":            {kind: BadIndex, damage: func(d *Driver) error { return d.db.Delete(usageKey("a"), nil) }},
			"totals":              {kind: BadIndex, damage: func(d *Driver) error { return d.db.Set(stateKey, storeState{}.encode(), nil) }},
			"no record of a slot": {kind: BadIndex, damage: func(d *Driver) error { return d.db.Delete(contentKey(idIn(d, small)), nil) }},
			"no record of a file": {kind: BadIndex, damage: func(d *Driver) error { return d.db.Delete(contentKey(idIn(d, large)), nil) }},
			"no name": {kind: BadIndex, renamed: true, damage: func(d *Driver) error {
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
				d := openStore(t, dir, Options{Key: key})
				putAll(t, d, want)
				check(t, errors.Join(test.damage(d), d.Close()))
				before := snapshot(t, dir)
				if found := checkStore(t, dir, key, false); found[test.kind] == nil || found[DamagedFile] != nil {
					t.Errorf("found %q, want %s", found, test.kind)
				}
				if !maps.Equal(snapshot(t, dir), before) {
					t.Error("a check changed the store")
				}
				checkStore(t, dir, key, true)
				if left := checkStore(t, dir, key, false); len(left) > 0 {
					t.Errorf("the repair left %q", left)
				}
				if test.renamed {
					want = files{fmt.Sprintf("%s/%x", LostBucket, idIn(d, small)): small, "a/large": large}
				}
				audit(t, openStore(t, dir, Options{Key: key}), want)
			})
		}
	})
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
	if got := checkStore(t, dir, nil, true)[DamagedFile]; !slices.Equal(got, []string{"a/one", "a/small", "a/two"}) {
		t.Errorf("the damaged files are %q", got)
	}
}

// A bit flips in turn in each part of the index's table: records of contents, small contents,
// names, and the change log with the counters.
func TestDamageInTheIndex(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		original, want := t.TempDir(), manyFiles(600, 150)
		d := openStore(t, original, Options{Key: key})
		putAll(t, d, want)
		check(t, d.Close())
		seen, start := map[ProblemKind]bool{}, 0
		if key != nil {
			start = headerSize
		}
		for percent := 1; percent < 97; percent += 12 {
			dir := t.TempDir()
			check(t, os.CopyFS(dir, os.DirFS(original)))
			tables, err := filepath.Glob(filepath.Join(dir, indexDir, "*.sst"))
			check(t, err)
			rewrite(t, tables[0], func(b []byte) []byte { return flipAt(start + (len(b)-start)*percent/100)(b) })

			unreadable := readAll(t, dir, key, want)
			found := checkStore(t, dir, key, false)
			affected := slices.Sorted(slices.Values(slices.Concat(found[DamagedFile], found[LostName])))
			if found[BadIndex] == nil || len(affected) > len(want)/4 || (unreadable != nil && !slices.Equal(affected, unreadable)) {
				t.Fatalf("at %d%%: found %q, and cannot read %q", percent, found, unreadable)
			}
			for kind := range found {
				seen[kind] = true
			}
			checkStore(t, dir, key, true)
			d := openStore(t, dir, Options{Key: key})
			healed := maps.Clone(want)
			for _, path := range affected {
				put(t, d, path, want[path])
			}
			for _, path := range found[LostName] {
				healed[fmt.Sprintf("%s/%x", LostBucket, idIn(d, want[path]))] = want[path]
			}
			audit(t, d, healed)
			check(t, d.Close())
		}
		if !seen[DamagedFile] || !seen[LostName] {
			t.Errorf("the flips caused only %v", seen)
		}
	})
}

// readAll returns the files that a store refuses to serve. The others must be right.
func readAll(t *testing.T, dir string, key *Key, want files) (unreadable []string) {
	d, err := Open(dir, Options{Key: key, Logger: quiet})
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

func TestAnUploadHealsAContentThatLostBothRecordAndFile(t *testing.T) {
	dir, data := t.TempDir(), noise(frameSize, 1)
	d := openStore(t, dir, Options{})
	put(t, d, "a/f", data)
	check(t, errors.Join(os.Remove(contentFiles(t, d)[0]), d.db.Delete(contentKey(sha256.Sum256(data)), nil), d.Close()))
	checkStore(t, dir, nil, true)
	d = openStore(t, dir, Options{})
	put(t, d, "b/g", data)
	audit(t, d, files{"a/f": data, "b/g": data})
}

// damageNewerTable leaves an old table of all names under a damaged one of a few, far apart, and
// a change log that knows almost none of them.
func damageNewerTable(t *testing.T) (dir string, want files) {
	dir, want = t.TempDir(), manyFiles(300, 10)
	d := openStore(t, dir, Options{KeptChanges: 8})
	putAll(t, d, want)
	check(t, d.db.Compact(t.Context(), []byte{0}, []byte{0xff}, false))
	check(t, d.Close())
	// A compaction would merge the two tables.
	opts := d.indexOptions(mustExist)
	opts.DisableAutomaticCompactions = true
	db, err := pebble.Open(d.folder.path(indexDir), opts)
	check(t, err)
	for _, path := range []string{"many/0", "many/99"} {
		e, err := findEntry(db, at(path))
		check(t, errors.Join(err, db.Set(entryKey(at(path)), e.encode(), nil)))
	}
	check(t, errors.Join(db.Flush(), db.Close()))
	tables, err := filepath.Glob(filepath.Join(dir, indexDir, "*.sst"))
	check(t, err)
	rewrite(t, slices.Max(tables), flipAt(20))
	return dir, want
}

func TestARepairKeepsEveryNameThatCouldBeRead(t *testing.T) {
	dir, want := damageNewerTable(t)
	unreadable := readAll(t, dir, nil, want)
	if lost := checkStore(t, dir, nil, true)[LostName]; len(lost) < 2 || len(lost) > 20 || !slices.Equal(lost, unreadable) {
		t.Errorf("the repair lost %q, and before it %q could not be read", lost, unreadable)
	}
	d := openStore(t, dir, Options{})
	for _, path := range unreadable {
		want[fmt.Sprintf("%s/%x", LostBucket, sha256.Sum256(want[path]))] = want[path]
		delete(want, path)
	}
	audit(t, d, want)
}

func TestAnIndexThatCannotBeCompactedRefusesChanges(t *testing.T) {
	dir, _ := damageNewerTable(t)
	d := openStore(t, dir, Options{})
	for i := 0; ; i++ {
		_, err := d.Write(t.Context(), at(fmt.Sprint("z/", i)), strings.NewReader(fmt.Sprint(i)), drivers.WriteOptions{})
		if err = errors.Join(err, d.flush(t.Context())); errors.Is(err, errIndexDamaged) {
			break
		}
		check(t, err)
	}
	_, err := get(d, "z/0", drivers.Range{})
	check(t, err)
}

func TestARepairThatWasCutShortIsFinished(t *testing.T) {
	dir, want := t.TempDir(), files{"a/f": noise(frameSize, 1)}
	d := openStore(t, dir, Options{})
	putAll(t, d, want)
	check(t, errors.Join(d.Close(), os.Rename(d.folder.path(indexDir), d.folder.path(newIndexDir))))
	audit(t, openStore(t, dir, Options{}), want)
}
