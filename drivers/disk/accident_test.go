package disk

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/upkeep"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// drill is a store with a past: cleaned segments, overwrites, deletes, old versions, a note and records of access.
type drill struct {
	key *Key
	// earlier are copies of the folder as it was at some moments.
	earlier         []string
	stopped, killed string
	want            files
	lastChange      uint64
}

func newDrill(t *testing.T, key *Key, seed uint64) *drill {
	r, random := &drill{key: key, stopped: t.TempDir(), want: files{}}, rand.New(rand.NewPCG(seed, 3))
	opts := Options{Key: key, segmentBytes: 2500}
	d := stillStore(t, r.stopped, opts)
	r.want["a/large"] = kit.Noise(content.FrameSize, 99)
	put(t, d, "a/large", r.want["a/large"])
	for step := range 64 {
		path := fmt.Sprint("a/", random.IntN(12))
		data := kit.Noise([]int{30, 30, 200, 200, 200, content.FrameSize}[random.IntN(6)], byte(random.IntN(40)))
		if step%4 == 3 {
			path, data = []string{"a-auth/authTimestamp", "stowhub-state/accounts/a"}[step/4%2], fmt.Append(nil, step)
		}
		if _, exists := r.want[path]; exists && step%4 == 0 {
			kit.Check(t, d.Delete(t.Context(), at(path)))
			delete(r.want, path)
		} else {
			r.want[path] = data
			put(t, d, path, data)
		}
		if step%16 == 1 {
			modelPut(r.want, "v/f", data)
			modelDelete(r.want, "v/f")
			put(t, d, "v/f", data)
			kit.Check(t, d.Delete(t.Context(), at("v/f")))
		}
		switch step {
		case 20:
			kit.Check(t, d.Close())
			r.earlier = append(r.earlier, copyOf(t, r.stopped))
			d = stillStore(t, r.stopped, opts)
		case 40:
			kit.Check(t, errors.Join(d.SetNote(t.Context(), "note", []byte("kept")), d.keeper.Clean(t.Context(), upkeep.Busy, 0)))
		case 50, 62:
			r.earlier = append(r.earlier, steadyCopy(t, r.stopped))
		}
	}
	r.want = withVersionNames(t, d, r.want)
	r.lastChange, _ = d.LastChange()
	r.killed = steadyCopy(t, r.stopped)
	kit.Check(t, d.Close())
	return r
}

// steadyCopy copies a running store at a moment when Pebble is not compacting.
func steadyCopy(t *testing.T, dir string) string {
	for {
		twin := t.TempDir()
		if os.CopyFS(twin, os.DirFS(dir)) == nil && maps.Equal(filesUnder(t, twin), filesUnder(t, dir)) {
			return twin
		}
	}
}

func filesUnder(t *testing.T, dir string) map[string]string {
	found := map[string]string{}
	kit.Check(t, fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			data, _ := os.ReadFile(filepath.Join(dir, path))
			found[path] = string(data)
		}
		return err
	}))
	return found
}

// accident is a store's files after one of them, or one folder, was harmed.
type accident struct {
	name, path string
	files      map[string]string
}

func (r *drill) accidents(t *testing.T, dir string, random *rand.Rand) (all []accident) {
	now := filesUnder(t, dir)
	// replace puts what from has at path, which may be a folder, in the place of what is there.
	replace := func(name, path string, from map[string]string) {
		isHit := func(file string) bool { return file == path || strings.HasPrefix(file, path+"/") }
		harmed := maps.Clone(now)
		maps.DeleteFunc(harmed, func(file, _ string) bool { return isHit(file) })
		for file, text := range from {
			if isHit(file) {
				harmed[file] = text
			}
		}
		if !maps.Equal(harmed, now) && !slices.ContainsFunc(all, func(a accident) bool { return a.path == path && maps.Equal(a.files, harmed) }) {
			all = append(all, accident{name, path, harmed})
		}
	}
	for _, path := range append(slices.Sorted(maps.Keys(now)), folder.IndexDir, folder.JournalDir, folder.WitnessDir) {
		replace("lost", path, nil)
		if size := len(now[path]); size > 0 {
			replace("cut short", path, map[string]string{path: now[path][:random.IntN(size)]})
			flipped, bit := []byte(now[path]), random.IntN(size*8)
			flipped[bit/8] ^= 1 << (bit % 8)
			replace(fmt.Sprint("bit ", bit, " flipped"), path, map[string]string{path: string(flipped)})
		}
		for i, earlier := range r.earlier {
			replace(fmt.Sprint("older copy ", i), path, filesUnder(t, earlier))
		}
	}
	return all
}

// survives holds a harmed store to the promise: it starts by itself and has every name. Only bytes
// in the harmed file are lost, never a record of access, and a check names exactly those files.
func (r *drill) survives(t *testing.T, a accident) {
	opts := Options{Key: r.key, fs: inMemory(t, a.files)}
	found := checkStore(t, crashDir, opts, false)
	holdsBytes := strings.HasPrefix(a.path, folder.ContentDir) || (strings.HasPrefix(a.path, folder.JournalDir) && !strings.HasSuffix(a.path, "roster"))
	if found[LostName] != nil || found[ClosedBucket] != nil || (found[DamagedFile] != nil && !holdsBytes) {
		t.Fatalf("a check finds %q", found)
	}
	if strings.HasPrefix(a.path, folder.JournalDir+"/0") && found[BadCopy] == nil {
		t.Errorf("a check finds only %q", found)
	}
	if strings.Contains(a.name, "bit") && strings.HasPrefix(a.path, folder.JournalDir+"/0") && len(found[DamagedFile]) > 0 {
		if first := r.want[found[DamagedFile][0]]; slices.ContainsFunc(found[DamagedFile], func(path string) bool { return !bytes.Equal(r.want[path], first) }) {
			t.Errorf("one bit cost more than one content: %q", found)
		}
	}
	d := stillStore(t, crashDir, opts)
	var unreadable []string
	for _, path := range slices.Sorted(maps.Keys(r.want)) {
		if got, err := get(d, path, drivers.Range{}); errors.Is(err, fault.ErrContent) && !records.Guards(at(path)) {
			unreadable = append(unreadable, path)
		} else if err != nil || !bytes.Equal(got, r.want[path]) {
			t.Fatalf("%s reads wrongly: %v", path, err)
		}
	}
	note, err := d.Note(t.Context(), "note")
	// An older journal holds cleaned segments, from which a start heals what it can.
	isNamed := slices.Equal(unreadable, found[DamagedFile]) ||
		(a.path == folder.JournalDir && !slices.ContainsFunc(unreadable, func(path string) bool { return !slices.Contains(found[DamagedFile], path) }))
	if last, _ := d.LastChange(); !isNamed || last != r.lastChange || string(note) != "kept" {
		t.Fatalf("%q cannot be read, a check finds %q, the last change is %d of %d, and the note is %q: %v", unreadable, found, last, r.lastChange, note, err)
	}
	for _, path := range unreadable {
		put(t, d, path, r.want[path])
	}
	audit(t, d, r.want)
	kit.Check(t, d.Close())
	if len(found) > 0 {
		opts.fs = inMemory(t, a.files)
		left := checkStore(t, crashDir, opts, true)
		if again := checkStore(t, crashDir, opts, false); !slices.Equal(left[DamagedFile], unreadable) || !maps.EqualFunc(left, again, slices.Equal) {
			t.Errorf("a repair leaves %q, and a check then finds %q", left, again)
		}
	}
}

func TestAnyOneAccidentIsSurvived(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		t.Parallel()
		for seed := range max(*seeds/2, 1) {
			r, random := newDrill(t, key, seed), rand.New(rand.NewPCG(seed, 4))
			for state, dir := range []string{r.stopped, r.killed} {
				for _, a := range r.accidents(t, dir, random) {
					t.Run(fmt.Sprintf("seed %d, %s, %.24s %s", seed, []string{"stopped", "killed"}[state], a.path, a.name), func(t *testing.T) { r.survives(t, a) })
				}
			}
		}
	})
}

func loseLastSegment(t *testing.T, dir string) {
	for _, side := range []string{folder.JournalDir, folder.WitnessDir} {
		kit.Check(t, os.Remove(slices.Max(glob(t, dir, side, "*.seg"))))
	}
}

func needsRepair(t *testing.T, dir string, key *Key) {
	t.Helper()
	if _, err := Open(dir, Options{Key: key, Logger: quiet}); err == nil || !strings.Contains(err.Error(), "stowhub check --repair") {
		t.Fatalf("opening gave %v", err)
	}
}

func TestTheIndexStandsInForASegmentThatIsLostOnBothSides(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		r := newDrill(t, key, 0)
		loseLastSegment(t, r.stopped)
		needsRepair(t, r.stopped, key)
		left := checkStore(t, r.stopped, Options{Key: key}, true)
		if left[LostName] != nil || left[ClosedBucket] != nil || left[SetAside] == nil {
			t.Errorf("the repair left %q", left)
		}
		d := stillStore(t, r.stopped, Options{Key: key})
		for _, path := range left[DamagedFile] {
			put(t, d, path, r.want[path])
		}
		audit(t, d, r.want)
	})
}

func TestASegmentThatAKillLeftOpenIsMissed(t *testing.T) {
	d := stillStore(t, t.TempDir(), Options{})
	put(t, d, "a/file", kit.Noise(10, 1))
	killed := copyOf(t, d.store.Root)
	kit.Check(t, os.Remove(glob(t, killed, folder.WitnessDir, "*.seg")[0]))
	if found := checkStore(t, killed, Options{}, false); found[BadCopy] == nil {
		t.Errorf("without the witness, check finds %q", found)
	}
	kit.Check(t, os.Remove(glob(t, killed, folder.JournalDir, "*.seg")[0]))
	needsRepair(t, killed, nil)
	if found := checkStore(t, killed, Options{}, true); found[LostName] == nil || found[ClosedBucket] == nil {
		t.Errorf("the repair left %q", found)
	}
	// As a kill in the repair's last step leaves it.
	kit.Check(t, os.Mkdir(filepath.Join(killed, "rewrite.ready"), 0o700))
	if found := checkStore(t, killed, Options{}, true); found[LostName] == nil {
		t.Errorf("the repair that ends an interrupted one left %q", found)
	}
}

func TestAnUnknownLossStopsTheStartAndClosesTheBuckets(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		r := newDrill(t, key, 0)
		for name, harm := range map[string]func(dir string){
			"a segment and the index": func(dir string) {
				loseLastSegment(t, dir)
				kit.Check(t, os.RemoveAll(filepath.Join(dir, folder.IndexDir)))
			},
			"both rosters": func(dir string) {
				for _, roster := range glob(t, dir, "*", "roster") {
					kit.Check(t, os.Remove(roster))
				}
			},
			"an older journal under the index": func(dir string) {
				for _, side := range []string{folder.JournalDir, folder.WitnessDir} {
					kit.Check(t, errors.Join(os.RemoveAll(filepath.Join(dir, side)), os.CopyFS(filepath.Join(dir, side), os.DirFS(filepath.Join(r.earlier[0], side)))))
				}
			},
		} {
			t.Run(name, func(t *testing.T) {
				dir := copyOf(t, r.stopped)
				harm(dir)
				large := len(glob(t, dir, folder.ContentDir, "*", "*"))
				needsRepair(t, dir, key)
				if _, err := Open(dir, Options{Key: key, ReadOnly: true, Logger: quiet}); err == nil && name != "both rosters" {
					t.Error("it can be read as if nothing were lost")
				}
				if found := checkStore(t, dir, Options{Key: key}, true); found[LostName] == nil || found[ClosedBucket] == nil {
					t.Errorf("the repair left %q", found)
				}
				d := stillStore(t, dir, Options{Key: key})
				if losses, _ := d.Losses(); losses != 1 || len(contentFiles(t, d)) != large {
					t.Errorf("%d losses are on record, and %d of %d content files are left", losses, len(contentFiles(t, d)), large)
				}
				isOpen := func(bucket string) bool {
					_, cutoffErr := get(d, records.CutoffPath(bucket).String(), drivers.Range{})
					_, accountErr := get(d, records.AccountPath(bucket).String(), drivers.Range{})
					return !errors.Is(cutoffErr, drivers.ErrUnavailable) || !errors.Is(accountErr, drivers.ErrUnavailable)
				}
				if isOpen("a") || isOpen("unheard") {
					t.Error("a record of access can be read")
				}
				kit.Check(t, errors.Join(d.Reopen("a"), d.Close()))
				if d = stillStore(t, dir, Options{Key: key}); !isOpen("a") || isOpen("unheard") {
					t.Error("the decision on one bucket did not hold, or held for another")
				}
				if kit.Check(t, d.Reopen()); !isOpen("unheard") {
					t.Error("a bucket stays closed")
				}
			})
		}
	})
}

func TestAnotherStoresIndexIsSetAside(t *testing.T) {
	r, other := newDrill(t, nil, 0), newDrill(t, nil, 1)
	indexDir := filepath.Join(r.stopped, folder.IndexDir)
	kit.Check(t, errors.Join(os.RemoveAll(indexDir), os.Rename(filepath.Join(other.stopped, folder.IndexDir), indexDir)))
	audit(t, stillStore(t, r.stopped, Options{}), r.want)
	glob(t, r.stopped, folder.LostDir, folder.IndexDir, "*.sst")
}
