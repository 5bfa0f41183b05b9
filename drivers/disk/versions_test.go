package disk

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// versioned is the bucket that keeps versions in every store of these tests.
const versioned = "v"

func keepVersioned(_ context.Context, bucket string) (p drivers.VersionPolicy, _ error) {
	if bucket == versioned {
		p.Mode = drivers.VersionsOn
	}
	return p, nil
}

// A model cannot know a version's time, so it numbers a name's versions from the oldest.
func numbered(path string, n int) string { return fmt.Sprint(records.OldOf(at(path)), n) }

func addVersion(model files, path string, data []byte) {
	n := 0
	for model[numbered(path, n)] != nil {
		n++
	}
	if at(path).Bucket == versioned {
		model[numbered(path, n)] = append([]byte{}, data...)
	}
}

func modelPut(model files, path string, data []byte) {
	if old, exists := model[path]; exists {
		addVersion(model, path, old)
	}
	model[path] = data
}

// modelMove leaves no marker, as the archiving of a write does not.
func modelMove(model files, path, name string) {
	data := model[path]
	addVersion(model, path, data)
	delete(model, path)
	modelPut(model, at(path).Bucket+"/"+name, data)
}

func modelRename(model files, path, name string) {
	if modelMove(model, path, name); name != at(path).Name {
		addVersion(model, path, nil)
	}
}

func modelDelete(model files, path string) {
	addVersion(model, path, model[path])
	addVersion(model, path, nil)
	delete(model, path)
}

// withVersionNames gives a model's versions the names that the store has for them.
func withVersionNames(t kit.T, d *Driver, model files) files {
	named, counts := maps.Clone(model), map[string]int{}
	for _, path := range slices.Backward(slices.Sorted(maps.Keys(entriesOf(t, d)))) {
		if old, isOld := strings.CutPrefix(path, records.OldBucket(versioned)); isOld {
			file := versioned + records.NameOfOld(old)
			if data, known := model[numbered(file, counts[file])]; known {
				named[path] = data
				delete(named, numbered(file, counts[file]))
			}
			counts[file]++
		}
	}
	return named
}

// Edits of one group see each other before the index does.
func TestRacingRemovalsOfVersionsLeaveTheOldestCurrent(t *testing.T) {
	d, path := stillStore(t, t.TempDir(), Options{}), at("v/f")
	var ids []string
	for i := range 40 {
		ids = append(ids, kit.Must(d.Write(t.Context(), path, strings.NewReader(fmt.Sprint(i)), drivers.WriteOptions{})).Version.ID())
	}
	var done sync.WaitGroup
	for _, id := range ids[1:] {
		done.Go(func() { kit.MustDo(d.Remove(t.Context(), path, drivers.RemoveOptions{VersionID: id})) })
	}
	done.Wait()
	audit(t, d, files{"v/f": []byte("0")})
}

func TestTheRoomOfOldVersionsRefusesWritesAndDropsNothing(t *testing.T) {
	d, path := stillStore(t, t.TempDir(), Options{}), at("v/f")
	d.SetVersionPolicy(func(context.Context, string) (drivers.VersionPolicy, error) {
		return drivers.VersionPolicy{Mode: drivers.VersionsOn, KeepFor: time.Hour, MaxBytes: 3 * bytesPerVersion}, nil
	})
	write := func(opts drivers.WriteOptions) (drivers.FileInfo, error) {
		return d.Write(t.Context(), path, strings.NewReader(""), opts)
	}
	first := kit.Must(write(drivers.WriteOptions{}))
	for range 3 {
		kit.Must(write(drivers.WriteOptions{}))
	}
	_, err := write(drivers.WriteOptions{})
	kit.WantError(t, err, drivers.ErrVersionsFull)
	kit.WantError(t, d.Rename(t.Context(), path, "g"), drivers.ErrVersionsFull)
	kit.WantError(t, d.Remove(t.Context(), at("v/missing"), drivers.RemoveOptions{MarksMissing: true}), drivers.ErrVersionsFull)
	kit.WantError(t, d.Remove(t.Context(), path, drivers.RemoveOptions{VersionID: first.Version.ID()}), drivers.ErrProtected)
	kit.Check(t, d.Delete(t.Context(), path))
	kit.Must(write(drivers.WriteOptions{Sources: []drivers.Source{{Path: records.OldPath(path, first.Version.Since), ETag: first.ETag}}}))
	kit.Equal(t, kit.Must(d.Usage(t.Context(), records.OldBucket(versioned))).Files, 5)
}

func TestEveryCopyOfAFolderKeepsItsVersions(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		dir, model := t.TempDir(), files{}
		d := stillStore(t, dir, Options{Key: key})
		for _, data := range fewContents {
			put(t, d, "v/f", data)
			modelPut(model, "v/f", data)
		}
		kit.Check(t, d.Delete(t.Context(), at("v/f")))
		modelDelete(model, "v/f")
		versionsIn := func(d *Driver) string {
			audit(t, d, withVersionNames(t, d, model))
			return fmt.Sprint(kit.Must(d.List(t.Context(), records.OldBucket(versioned), drivers.ListOptions{})))
		}
		want, copied := versionsIn(d), filepath.Join(t.TempDir(), "copy")
		kit.Must(Checkpoint(t.Context(), dir, copied, key))
		kit.Equal(t, versionsIn(stillStore(t, copied, Options{Key: key})), want)

		// A repair writes the journal anew from the index.
		kit.Check(t, d.Close())
		kit.Check(t, os.RemoveAll(filepath.Join(dir, folder.WitnessDir)))
		checkStore(t, dir, Options{Key: key}, true)
		kit.Equal(t, isSound(checkStore(t, dir, Options{Key: key}, false)), true)
		kit.Equal(t, versionsIn(stillStore(t, dir, Options{Key: key})), want)
	})
}
