package disk

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/upkeep"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestACheckpointOfABusyStoreIsOneMomentOfIt(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		dir := t.TempDir()
		d := stillStore(t, dir, Options{Key: key, segmentBytes: 4000})
		// Step n writes n to a small file, and then to a large one.
		version := func(n uint64, size int) []byte { return binary.BigEndian.AppendUint64(make([]byte, size), n) }
		var acknowledged atomic.Uint64
		step := func() error {
			n := acknowledged.Load() + 1
			_, smallErr := d.Write(t.Context(), at("a/small"), bytes.NewReader(version(n, 100)), drivers.WriteOptions{})
			_, largeErr := d.Write(t.Context(), at("a/large"), bytes.NewReader(version(n, content.FrameSize)), drivers.WriteOptions{})
			acknowledged.Store(n)
			return errors.Join(smallErr, largeErr, d.keeper.Clean(t.Context(), upkeep.Busy, 0))
		}
		kit.Check(t, step())
		ctx, stop := context.WithCancel(t.Context())
		var writer errgroup.Group
		writer.Go(func() (err error) {
			for err == nil && ctx.Err() == nil {
				err = step()
			}
			return err
		})
		for range 6 {
			to, before := filepath.Join(t.TempDir(), "copy"), acknowledged.Load()
			made, err := Checkpoint(t.Context(), dir, to, key)
			if found := checkStore(t, to, Options{Key: key}, false); err != nil || made.Files != 2 || made.Harmed != 0 || made.LinkedBytes == 0 || len(found) > 0 {
				t.Fatalf("got %+v, %v, and a check finds %q", made, err, found)
			}
			twin := stillStore(t, to, Options{Key: key})
			last, _ := twin.LastChange()
			if audit(t, twin, files{"a/small": version((last+1)/2, 100), "a/large": version(last/2, content.FrameSize)}); last/2 < before {
				t.Errorf("the copy is at step %d, and %d were acknowledged before it", last/2, before)
			}
			// Its changes must not reach the files that it shares.
			put(t, twin, "a/small", nil)
		}
		stop()
		kit.Check(t, writer.Wait())
		d.store.RemoveDoomed()
		audit(t, d, files{"a/small": version(acknowledged.Load(), 100), "a/large": version(acknowledged.Load(), content.FrameSize)})
	})
}

func TestACheckpointCopiesWhereItCannotLink(t *testing.T) {
	mem := vfs.NewCrashableMem()
	opts := Options{Logger: quiet, fs: errorfs.Wrap(mem, errorfs.InjectorFunc(func(op errorfs.Op) error {
		return map[errorfs.OpKind]error{errorfs.OpLink: syscall.EXDEV}[op.Kind]
	}))}
	putAll(t, stillStore(t, crashDir, opts), fixtureFiles())
	made, err := checkpointWith(t.Context(), crashDir, "/other/copy", opts)
	if err != nil || made.LinkedBytes != 0 || made.CopiedBytes < content.FrameSize {
		t.Fatalf("got %+v, %v", made, err)
	}
	audit(t, stillStore(t, "/other/copy", Options{fs: mem.CrashClone(vfs.CrashCloneCfg{})}), fixtureFiles())
}

func TestWhatAPinSparedIsRemovedAfterACrashToo(t *testing.T) {
	dir := t.TempDir()
	d := stillStore(t, dir, Options{})
	put(t, d, "a/f", kit.Noise(content.FrameSize, 1))
	unpin, err := d.store.Pin()
	kit.Check(t, errors.Join(err, d.Delete(t.Context(), at("a/f")), d.Close()))
	if unpin(); len(contentFiles(t, d)) != 1 {
		t.Error("the file was removed under the pin")
	}
	audit(t, stillStore(t, dir, Options{}), nil)
}

func TestACheckpointNeedsAnEmptyFolderAndReportsHarm(t *testing.T) {
	dir, to := t.TempDir(), t.TempDir()
	d := stillStore(t, dir, Options{})
	put(t, d, "a/f", kit.Noise(content.FrameSize, 1))
	rewrite(t, contentFiles(t, d)[0], nil)
	if made, err := Checkpoint(t.Context(), dir, to, nil); err != nil || made.Harmed != 1 {
		t.Errorf("got %+v, %v", made, err)
	}
	before := snapshot(t, to)
	if _, err := Checkpoint(t.Context(), dir, to, nil); err == nil || !strings.Contains(err.Error(), "not empty") || !maps.Equal(snapshot(t, to), before) {
		t.Errorf("a second checkpoint in the same place gave %v", err)
	}
	other := stillStore(t, t.TempDir(), Options{})
	if _, err := Checkpoint(t.Context(), dir, other.store.Path("new", "copy"), nil); err == nil || !strings.Contains(err.Error(), "inside the data folder") {
		t.Errorf("a checkpoint into another store gave %v", err)
	}
}

func TestACheckpointOfFormat1StaysFormat1(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		dir, to := copyOf(t, killedFixture(key)), t.TempDir()
		made, err := Checkpoint(t.Context(), dir, to, key)
		want := filesUnder(t, dir)
		if delete(want, folder.LockFile); err != nil || made.Files != int64(len(killedFixtureFiles())) || !maps.Equal(filesUnder(t, to), want) {
			t.Errorf("got %+v, %v, and the files %q", made, err, slices.Collect(maps.Keys(filesUnder(t, to))))
		}
	})
}
