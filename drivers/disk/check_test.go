package disk

import (
	"crypto/sha256"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2"

	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestCheckFindsAndMendsAWrongIndex(t *testing.T) {
	small, large := kit.Noise(100, 1), kit.Noise(content.FrameSize, 2)
	contentKey := func(data []byte) []byte { sum := sha256.Sum256(data); return append([]byte("c"), sum[:]...) }
	for name, test := range map[string]struct{ key, value []byte }{
		"usage":                {[]byte("ua"), []byte{9, 9}},
		"usage of nothing":     {[]byte("uz"), []byte{9, 9}},
		"no usage":             {[]byte("ua"), nil},
		"no totals":            {[]byte("S"), nil},
		"reference count":      {contentKey(small), []byte{7, 100, 100, 0, 0, 0}},
		"no record of a small": {contentKey(small), nil},
		"no record of a file":  {contentKey(large), nil},
		"no name":              {[]byte("fa/small"), nil},
		"a garbled name":       {[]byte("fa/small"), []byte{1}},
	} {
		t.Run(name, func(t *testing.T) {
			dir, want := t.TempDir(), files{"a/small": small, "a/large": large}
			d := openStore(t, dir, Options{})
			putAll(t, d, want)
			kit.Check(t, d.Close())
			db, err := pebble.Open(d.store.Path(folder.IndexDir), &pebble.Options{Logger: pebbleSilence{}})
			if kit.Check(t, err); test.value == nil {
				err = db.Delete(test.key, nil)
			} else {
				err = db.Set(test.key, test.value, nil)
			}
			kit.Check(t, errors.Join(err, db.Flush(), db.Close()))

			before := snapshot(t, dir)
			if found := checkStore(t, dir, Options{}, false); len(found) != 1 || found[BadIndex] == nil {
				t.Errorf("found %q", found)
			}
			if !maps.Equal(snapshot(t, dir), before) {
				t.Error("a check changed the store")
			}
			for _, repair := range []bool{true, false} {
				if left := checkStore(t, dir, Options{}, repair); len(left) > 0 {
					t.Errorf("the repair left %q", left)
				}
			}
			audit(t, openStore(t, dir, Options{}), want)
		})
	}
}

type pebbleSilence struct{ pebble.Logger }

func (pebbleSilence) Infof(string, ...any) {}

func TestARepairSetsOrphansAsideAndHealsWithThem(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		dir, used, nameless := t.TempDir(), kit.Noise(content.FrameSize, 1), kit.Noise(content.FrameSize, 2)
		d := openStore(t, dir, Options{Key: key})
		put(t, d, "a/f", used)
		rewrite(t, contentFiles(t, d)[0], flipAt(0))
		leaveUpload(t, d, used, false)
		leaveUpload(t, d, nameless, false)
		kit.Check(t, d.Close())
		if found := checkStore(t, dir, Options{Key: key}, false); len(found[Orphan]) != 2 || len(found[DamagedFile]) != 1 {
			t.Errorf("found %q", found)
		}
		if left := checkStore(t, dir, Options{Key: key}, true); len(left) != 1 || !slices.Equal(left[SetAside], []string{LostBucket}) {
			t.Errorf("the repair left %q", left)
		}
		audit(t, openStore(t, dir, Options{Key: key}), files{"a/f": used, lostPath(d, nameless): nameless})
	})
}

func TestCheckComparesHashesAndNotOnlyChecksums(t *testing.T) {
	dir := t.TempDir()
	d := openStore(t, dir, Options{})
	putAll(t, d, files{"a/one": kit.Noise(content.FrameSize, 1), "a/two": kit.Noise(content.FrameSize, 2), "a/small": kit.Noise(9, 3), "a/sound": nil})
	if _, err := Check(t.Context(), dir, CheckOptions{}); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("a check of an open store gave %v", err)
	}
	stored := contentFiles(t, d)
	kit.Check(t, errors.Join(d.store.Commit(t.Context(), func(b *index.Batch) error {
		c, _, err := b.FindContent(idIn(d, kit.Noise(9, 3)))
		return errors.Join(err, b.Store(c, kit.Noise(9, 4)))
	}), d.Close(), os.Rename(stored[0], stored[0]+"x"), os.Rename(stored[1], stored[0]), os.Rename(stored[0]+"x", stored[1])))
	if got := checkStore(t, dir, Options{}, true)[DamagedFile]; !slices.Equal(got, []string{"a/one", "a/small", "a/two"}) {
		t.Errorf("the damaged files are %q", got)
	}
}

func TestARepairTakesBytesFromACopy(t *testing.T) {
	dir, want := t.TempDir(), files{"a/small": kit.Noise(100, 1), "a/large": kit.Noise(content.FrameSize, 2), "a/changed": kit.Noise(100, 3)}
	d := openStore(t, dir, Options{})
	putAll(t, d, want)
	backup := openStore(t, copyOf(t, dir), Options{})
	put(t, d, "a/changed", kit.Noise(100, 4))
	kit.Check(t, errors.Join(d.Close(), os.RemoveAll(d.store.Path(folder.JournalDir)), os.RemoveAll(d.store.Path(folder.ContentDir))))
	report, err := Check(t.Context(), dir, CheckOptions{Repair: true, From: backup})
	kit.Check(t, err)
	for _, p := range report.Problems {
		if p.Kind == DamagedFile && p.Repaired == (p.Path == "a/changed") {
			t.Errorf("got %+v", p)
		}
	}
	d = openStore(t, dir, Options{})
	put(t, d, "a/changed", want["a/changed"])
	audit(t, d, want)
}

func TestASegmentThatComesBackHealsWhatItHeld(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		dir, want := t.TempDir(), manyFiles(5, 100)
		d := openStore(t, dir, Options{Key: key})
		putAll(t, d, want)
		segment, away := glob(t, dir, folder.JournalDir, "*.seg")[0], filepath.Join(t.TempDir(), "away")
		kit.Check(t, errors.Join(d.Close(), os.Rename(segment, away)))
		if d = openStore(t, dir, Options{Key: key}); d.DamagedContents() != 5 {
			t.Errorf("%d contents are on record as damaged", d.DamagedContents())
		}
		kit.Check(t, errors.Join(d.Close(), os.Rename(away, segment)))
		audit(t, openStore(t, dir, Options{Key: key}), want)
	})
}
