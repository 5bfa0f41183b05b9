package disk

import (
	"bytes"
	"errors"
	"maps"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/upkeep"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// tightFS has as much room as a test says. e2e/durability.test.js fills a real file system.
type tightFS struct {
	vfs.FS
	free atomic.Int64
	// refusals is how many more writes fail. Removing ballast ends them if ballastHelps.
	refusals               atomic.Int64
	ballastHelps, noTables atomic.Bool
}

func newTightFS() *tightFS {
	fs := &tightFS{}
	fs.free.Store(1 << 30)
	fs.FS = errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpRemove && strings.Contains(op.Path, folder.BallastPrefix) && fs.ballastHelps.Load() {
			fs.refusals.Store(0)
		}
		if op.Kind == errorfs.OpFileWrite && fs.refusals.Add(-1) >= 0 || op.Kind == errorfs.OpFileWrite && fs.noTables.Load() && strings.HasSuffix(op.Path, ".sst") {
			return syscall.ENOSPC
		}
		return nil
	}))
	return fs
}

func (fs *tightFS) GetDiskUsage(string) (vfs.DiskUsage, error) {
	return vfs.DiskUsage{TotalBytes: 1 << 30, AvailBytes: uint64(fs.free.Load())}, nil
}

func wantFull(t *testing.T, d *Driver, size int) {
	t.Helper()
	_, err := d.Write(t.Context(), at("a/kept"), bytes.NewReader(kit.Noise(size, 9)), drivers.WriteOptions{})
	if !errors.Is(err, drivers.ErrFull) || errors.Is(err, drivers.ErrUnavailable) {
		t.Errorf("a write of %d bytes gave %v, want ErrFull", size, err)
	}
}

func TestWritesLeaveTheReserve(t *testing.T) {
	const reserve = 64 << 20
	fs := newTightFS()
	d := openStore(t, crashDir, Options{fs: fs, ReserveBytes: reserve})
	want := files{"a/kept": kit.Noise(content.FrameSize, 1), "a/spare": nil}
	putAll(t, d, want)
	fs.free.Store(reserve)
	wantFull(t, d, 2<<20)
	wantFull(t, d, 1)
	kit.Check(t, d.Delete(t.Context(), at("a/spare")))
	_, err := d.Write(t.Context(), at("a/spare"), bytes.NewReader(nil), drivers.WriteOptions{Essential: true})
	kit.Check(t, err)

	fs.free.Store(2 * reserve)
	want["a/new"] = kit.Noise(2<<20, 2)
	put(t, d, "a/new", want["a/new"])
	audit(t, d, want)
}

func TestTheJournalOutlastsADiskThatOthersFill(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		fs := newTightFS()
		d := openStore(t, crashDir, Options{Key: key, fs: fs, ReserveBytes: 64 << 20})
		want := files{"a/kept": kit.Noise(10, 1)}
		putAll(t, d, files{"a/kept": want["a/kept"], "a/1": nil, "a/2": nil})

		fs.refusals.Store(1)
		wantFull(t, d, content.FrameSize)

		fs.free.Store(0)
		fs.ballastHelps.Store(true)
		fs.refusals.Store(1 << 60)
		kit.Check(t, d.Delete(t.Context(), at("a/1")))

		fs.ballastHelps.Store(false)
		fs.refusals.Store(1 << 60)
		held := make(chan error)
		go func() { held <- d.Delete(t.Context(), at("a/2")) }()
		for !d.store.Space.IsWaiting() {
			runtime.Gosched()
		}
		if err := d.Delete(t.Context(), at("a/kept")); !errors.Is(err, drivers.ErrFull) {
			t.Errorf("with no room at all, a delete gave %v", err)
		}
		_, err := get(d, "a/kept", drivers.Range{})
		kit.Check(t, err)

		fs.free.Store(1 << 30)
		fs.refusals.Store(0)
		kit.Check(t, <-held)
		put(t, d, "a/kept", want["a/kept"])
		audit(t, d, want)
		if _, err := fs.Stat(d.store.Path(folder.BallastPrefix + "3")); err != nil {
			t.Errorf("the ballast is not back: %v", err)
		}
	})
}

func TestWithNoRoomForTablesDeletesGoOnAndCloseEnds(t *testing.T) {
	fs, all := newTightFS(), manyFiles(100, 50_000)
	d := openStore(t, crashDir, Options{fs: fs, ReserveBytes: 64 << 20})
	putAll(t, d, all)
	fs.noTables.Store(true)
	for range 3 {
		if err := flush(d); !errors.Is(err, drivers.ErrFull) {
			t.Fatalf("a flush gave %v", err)
		}
	}
	for path := range all {
		kit.Check(t, d.Delete(t.Context(), at(path)))
	}
	kit.Check(t, d.Close())
	fs.noTables.Store(false)
	audit(t, openStore(t, crashDir, Options{fs: fs}), nil)
}

func TestCleaningWaitsForRoomAndFreesWhatNeedsNone(t *testing.T) {
	fs, want := newTightFS(), manyFiles(40, 10_000)
	d := stillStore(t, crashDir, Options{fs: fs, segmentBytes: 100_000})
	putAll(t, d, want)
	for i, path := range slices.Sorted(maps.Keys(want)) {
		// All of the first segment, and half of the second.
		if i < 10 || (i < 20 && i%2 == 0) {
			kit.Check(t, d.Delete(t.Context(), at(path)))
			delete(want, path)
		}
	}
	for i, free := range []int64{10_000, 1 << 30} {
		fs.free.Store(free)
		kit.Check(t, d.keeper.Clean(t.Context(), upkeep.Full, 0))
		if first := d.store.Journal.Segments()[0].Number; first != uint32(i+2) {
			t.Errorf("with %d bytes free, the journal starts at segment %d", free, first)
		}
	}
	audit(t, d, want)
}

func TestDeletedSmallFilesGiveTheirSpaceBack(t *testing.T) {
	dir, want := t.TempDir(), manyFiles(400, 50_000)
	d := openStore(t, dir, Options{})
	diskBytes := func() int64 {
		kit.Check(t, d.Close())
		d = openStore(t, dir, Options{})
		stats, err := d.Stats()
		kit.Check(t, err)
		return stats.DiskBytes
	}
	putAll(t, d, want)
	before := diskBytes()
	for path := range want {
		if !strings.HasSuffix(path, "0") {
			kit.Check(t, d.Delete(t.Context(), at(path)))
			delete(want, path)
		}
	}
	if after := diskBytes(); before < 400*50_000 || after > before*11/100 {
		t.Errorf("deleting nine tenths of %d bytes left %d", before, after)
	}
	audit(t, d, want)
}
