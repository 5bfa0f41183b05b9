package disk

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// killedFixture is a folder of format 1 whose hub was killed. Its table holds 200 files, older
// versions and a file that is deleted since; the rest is only in its log.
func killedFixture(key *Key) string {
	if key != nil {
		return "testdata/format-1-killed-encrypted"
	}
	return "testdata/format-1-killed"
}

const killedFixtureChanges = 213

func killedFixtureFiles() files {
	all := manyFiles(200, 40)
	maps.Copy(all, fixtureFiles())
	maps.Copy(all, files{"stowhub-state/accounts/one": []byte(`{"private":["a"]}`), "one-auth/authTimestamp": []byte("200"), "one/fixed": []byte("fixed")})
	return all
}

func inMemory(t *testing.T, files map[string]string) *vfs.MemFS {
	fs := vfs.NewCrashableMem()
	for path, text := range files {
		parent := folder.Folder{FS: fs, Root: filepath.Dir(filepath.Join(crashDir, path))}
		kit.Check(t, errors.Join(parent.Make(), parent.Write(filepath.Base(path), folder.Text([]byte(text))), parent.Sync()))
	}
	return fs
}

// describeAll lists all that clients and mirrors can know of a store but its bytes.
func describeAll(t *testing.T, d *Driver) (facts []string) {
	for path, e := range entriesOf(t, d) {
		facts = append(facts, fmt.Sprintf("%+v", e.Info(path)))
	}
	last, _ := d.LastChange()
	changes, err := d.Changes(t.Context(), 0, killedFixtureChanges)
	note, noteErr := d.Note(t.Context(), "mirror/second")
	kit.Check(t, errors.Join(err, noteErr))
	slices.Sort(facts)
	return append(facts, d.ID(), d.Epoch(last), fmt.Sprint(last, changes), string(note))
}

func TestAnUpgradeKeepsEveryFact(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		dir := copyOf(t, killedFixture(key))
		old, err := Open(dir, Options{Key: key, ReadOnly: true})
		kit.Check(t, err)
		before := describeAll(t, old)
		kit.Check(t, old.Close())
		if text := strings.Join(before, "\n"); !strings.Contains(text, "at 205") || !strings.Contains(text, "ETag:origin") || old.Epoch(killedFixtureChanges) != old.ID()[:8] {
			t.Fatalf("format 1 reads as:\n%s", text)
		}
		for range 2 {
			d := openStore(t, dir, Options{Key: key})
			if audit(t, d, killedFixtureFiles()); !slices.Equal(describeAll(t, d), before) {
				t.Errorf("got %q, want %q", describeAll(t, d), before)
			}
			kit.Check(t, errors.Join(d.Close(), os.RemoveAll(d.store.Path(folder.IndexDir))))
		}
		if _, err := os.Stat(filepath.Join(dir, folder.LostDir)); err == nil {
			t.Error("something was set aside")
		}
	})
}

func TestAPowerCutAtAnyStepOfAnUpgradeLosesNothing(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		t.Parallel()
		for seed := range max(*seeds/2, 1) {
			want := killedFixtureFiles()
			line := &powerLine{fs: inMemory(t, filesUnder(t, killedFixture(key))), random: rand.New(rand.NewPCG(seed, 1)), acknowledged: want, pending: want}
			kit.Check(t, stillStore(t, crashDir, Options{Key: key, fs: line.plug(nil)}).Close())
			for _, c := range line.cuts {
				if err := recoverFrom(t, c, key); err != nil {
					t.Errorf("seed %d, cut %s: %v", seed, c.where, err)
				}
			}
		}
	})
}

func TestAnUpgradeWithoutRoomChangesNothing(t *testing.T) {
	fs := inMemory(t, filesUnder(t, killedFixture(nil)))
	fs.TestingSetDiskUsage(vfs.DiskUsage{TotalBytes: 1 << 30, AvailBytes: 1 << 20})
	before := fs.String()
	if _, err := Open(crashDir, Options{fs: fs, Logger: quiet}); !errors.Is(err, drivers.ErrFull) || !strings.Contains(err.Error(), "needs 16 MiB free") || fs.String() != before {
		t.Errorf("got %v, and the disk holds:\n%s", err, fs)
	}
}

func TestFormat1FilesPutBackAfterAnUpgradeCostNothing(t *testing.T) {
	dir, want := copyOf(t, killedFixture(nil)), killedFixtureFiles()
	d := openStore(t, dir, Options{})
	want["one/later"] = kit.Noise(10, 1)
	put(t, d, "one/later", want["one/later"])
	oldFormat := filesUnder(t, killedFixture(nil))[folder.FormatFile]
	kit.Check(t, errors.Join(d.Close(), os.Remove(d.store.Path(folder.FormatCopyFile)), os.WriteFile(d.store.Path(folder.FormatFile), []byte(oldFormat), 0o600),
		os.RemoveAll(d.store.Path(folder.IndexDir)), os.CopyFS(d.store.Path(folder.IndexDir), os.DirFS(filepath.Join(killedFixture(nil), folder.IndexDir)))))
	audit(t, openStore(t, dir, Options{}), want)
	glob(t, dir, folder.LostDir, folder.IndexDir, "*.sst")
}

func TestAFormat1FolderWithoutItsIndexIsLeftAlone(t *testing.T) {
	dir := copyOf(t, killedFixture(nil))
	kit.Check(t, os.RemoveAll(filepath.Join(dir, folder.IndexDir)))
	refused(t, dir, "restore the index")
}

func TestDamageInAFormat1LogIsNotTakenForATornEnd(t *testing.T) {
	for name, harm := range map[string]func(t *testing.T, log string){
		"flipped": func(t *testing.T, log string) { rewrite(t, log, flipAt(-2500)) },
		"cut":     func(t *testing.T, log string) { rewrite(t, log, func(b []byte) []byte { return b[:len(b)-2500] }) },
		"removed": func(t *testing.T, log string) { kit.Check(t, os.Remove(log)) },
	} {
		t.Run(name, func(t *testing.T) {
			inBothModes(t, func(t *testing.T, key *Key) {
				dir := copyOf(t, killedFixture(key))
				harm(t, slices.Max(glob(t, dir, folder.IndexDir, "*.log")))
				needsRepair(t, dir, key)
				if found := checkStore(t, dir, Options{Key: key}, true); found[LostName] == nil || found[ClosedBucket] == nil {
					t.Errorf("the repair left %q", found)
				}
				d := openStore(t, dir, Options{Key: key})
				if _, err := get(d, "one-auth/authTimestamp", drivers.Range{}); !errors.Is(err, drivers.ErrUnavailable) || len(contentFiles(t, d)) != 2 {
					t.Errorf("the older revocation gives %v, and the content files are %q", err, contentFiles(t, d))
				}
			})
		})
	}
}

// A bit flips in turn in each part of the table: records of contents, small contents, names, and
// the change log with the counters.
func TestARepairSalvagesADamagedFormat1Table(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		t.Parallel()
		seen, start := map[ProblemKind]bool{}, 0
		if key != nil {
			start = 4144
		}
		for percent := 1; percent < 96; percent += 6 {
			dir, want := copyOf(t, killedFixture(key)), killedFixtureFiles()
			rewrite(t, glob(t, dir, folder.IndexDir, "*.sst")[0], func(b []byte) []byte { return flipAt(start + (len(b)-start)*percent/100)(b) })
			needsRepair(t, dir, key)
			if isSound(checkStore(t, dir, Options{Key: key}, false)) {
				t.Errorf("at %d%%: a check finds nothing", percent)
			}
			left := checkStore(t, dir, Options{Key: key}, true)
			d := openStore(t, dir, Options{Key: key})
			for path, data := range want {
				bucket, guards := records.GuardedBy(at(path))
				named := slices.Contains(slices.Concat(left[DamagedFile], left[LostName]), path) || (guards && slices.Contains(left[ClosedBucket], bucket))
				got, err := get(d, path, drivers.Range{})
				if (err != nil) != named || (err == nil && !bytes.Equal(got, data)) || (guards && errors.Is(err, drivers.ErrNotFound)) {
					t.Fatalf("at %d%%: %s gives %v, and the repair left %q", percent, path, err, left)
				}
				if errors.Is(err, drivers.ErrNotFound) {
					if kept, err := get(d, lostPath(d, data), drivers.Range{}); err != nil || !bytes.Equal(kept, data) {
						t.Errorf("at %d%%: the bytes of %s are not set aside: %v", percent, path, err)
					}
				}
			}
			for kind := range left {
				seen[kind] = true
			}
			kit.Check(t, d.Close())
			glob(t, dir, folder.LostDir, folder.IndexDir, "*.sst")
		}
		if !seen[DamagedFile] || !seen[LostName] || !seen[ClosedBucket] {
			t.Errorf("the flips caused only %v", seen)
		}
	})
}
