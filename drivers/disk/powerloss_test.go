package disk

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/upkeep"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

var seeds = flag.Uint64("seeds", 2, "how many random histories the durability and linearizability tests try")

const crashDir = "/var/data"

// tinySegment holds a few records, so that a short history has segments to clean.
const tinySegment = 600

// files is the model of a store.
type files = map[string][]byte

// cut is a disk as a power cut left it, and the two states that the store may then be in.
type cut struct {
	where                 string
	fs                    *vfs.MemFS
	acknowledged, pending files
}

// powerLine cuts the power, on a copy of the disk, before each operation that changes it.
type powerLine struct {
	fs *vfs.MemFS

	mu                    sync.Mutex
	random                *rand.Rand
	acknowledged, pending files
	cuts                  []cut
}

func (p *powerLine) beforeOperation(op errorfs.Op) error {
	// Making the shard folders is 256 alike steps.
	isShard := op.Kind == errorfs.OpMkdirAll && strings.Contains(op.Path, folder.ContentDir)
	if op.Kind.ReadOrWrite() == errorfs.OpIsWrite && !isShard {
		p.cut(fmt.Sprintf("before operation %d on %s", op.Kind, op.Path))
	}
	return nil
}

func (p *powerLine) cut(where string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	// A real disk may keep any part of what was not synced.
	kept := []int{0, 0, 50, 100}[p.random.IntN(4)]
	clone := p.fs.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: kept, RNG: p.random})
	p.cuts = append(p.cuts, cut{fmt.Sprintf("%s, keeping %d%%", where, kept), clone, p.acknowledged, p.pending})
}

// plug returns the disk as a store sees it. The syncs of the files that skipSync picks do nothing.
func (p *powerLine) plug(skipSync func(path string) bool) vfs.FS {
	return errorfs.Wrap(lyingFS{p.fs, skipSync}, errorfs.InjectorFunc(p.beforeOperation))
}

func (p *powerLine) expect(acknowledged, pending files) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.acknowledged, p.pending = acknowledged, pending
}

var fewContents = [][]byte{{}, kit.Noise(20, 1), hexText(500, 2), kit.Noise(content.FrameSize, 3), hexText(2*content.FrameSize+10, 4)}

// randomChange returns a change of few names and few contents, and the state after it.
func randomChange(t *testing.T, random *rand.Rand, before files) (change func(*Driver) error, after files) {
	data := fewContents[random.IntN(len(fewContents))]
	bucket, other := []string{"b/", "v/", "b-auth/"}[random.IntN(3)], fmt.Sprint(random.IntN(2))
	path := bucket + fmt.Sprint(random.IntN(2))
	after = maps.Clone(before)
	_, exists := before[path]
	opts := drivers.WriteOptions{Compress: random.IntN(3) == 0, Reencode: true}
	switch kind := random.IntN(4); {
	case kind == 0 && exists:
		modelDelete(after, path)
		return func(d *Driver) error { return d.Delete(t.Context(), at(path)) }, after
	case kind == 1 && exists:
		modelRename(after, path, other)
		return func(d *Driver) error { return d.Rename(t.Context(), at(path), other) }, after
	case kind == 2 && exists:
		opts.ArchiveAs = other
		modelMove(after, path, other)
	}
	modelPut(after, path, data)
	return func(d *Driver) error {
		_, err := d.Write(t.Context(), at(path), bytes.NewReader(data), opts)
		return err
	}, after
}

// recordCuts creates a store, changes it at random, cleans it, and restarts it without its index.
func recordCuts(t *testing.T, key *Key, seed uint64, skipSync func(path string) bool) []cut {
	line := &powerLine{fs: vfs.NewCrashableMem(), random: rand.New(rand.NewPCG(seed, 1))}
	opts := Options{Key: key, fs: line.plug(skipSync), segmentBytes: tinySegment}
	d := stillStore(t, crashDir, opts)
	random, state := rand.New(rand.NewPCG(seed, 2)), files{}
	for step := range 24 {
		change, after := randomChange(t, random, state)
		line.expect(state, after)
		kit.Check(t, change(d))
		state = after
		line.expect(state, state)
		line.cut(fmt.Sprint("after change ", step))
		if step%8 == 7 {
			kit.Check(t, d.keeper.Clean(t.Context(), upkeep.Full, 0))
		}
		if step == 12 {
			leaveUpload(t, d, fewContents[3], true)
			kit.Check(t, errors.Join(d.Close(), opts.fs.RemoveAll(d.store.Path(folder.IndexDir))))
			d = stillStore(t, crashDir, opts)
		}
	}
	audit(t, d, withVersionNames(t, d, state))
	if d.store.Journal.Segments()[0].Number == 1 {
		t.Fatal("nothing was cleaned")
	}
	kit.Check(t, d.Close())
	return line.cuts
}

// recoverFrom opens the store on a cut disk, and returns what is wrong with it.
func recoverFrom(t *testing.T, c cut, key *Key) error {
	d, err := openStill(crashDir, Options{Key: key, fs: c.fs})
	if err != nil {
		return err
	}
	defer func() { kit.Check(t, d.Close()) }()
	holds := func(want files) error {
		return failureOf(t, func(t testing.TB) { audit(t, d, withSetAside(t, d, want, fewContents)) })
	}
	if err := holds(c.acknowledged); err != nil {
		if pendingErr := holds(c.pending); pendingErr != nil {
			return errors.Join(err, pendingErr)
		}
	}
	return nil
}

func TestAPowerCutAtAnyStepLosesNothingAcknowledged(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		t.Parallel()
		for seed := range max(*seeds/2, 1) {
			cuts := recordCuts(t, key, seed, nil)
			t.Logf("seed %d: %d cuts", seed, len(cuts))
			for i, c := range cuts {
				// A cut is no damage, once the store exists. It may have caught the index being rebuilt.
				if i%8 == 0 && len(c.acknowledged) > 0 {
					found := checkStore(t, crashDir, Options{Key: key, fs: c.fs}, false)
					if delete(found, BadIndex); !isSound(found) {
						t.Errorf("seed %d, cut %s: a check finds %q", seed, c.where, found)
					}
				}
				if err := recoverFrom(t, c, key); err != nil {
					t.Errorf("seed %d, cut %s: %v", seed, c.where, err)
				}
			}
		}
	})
}

func TestAPowerCutInAPaddedSegmentLosesNothingAcknowledged(t *testing.T) {
	line := &powerLine{fs: vfs.NewCrashableMem(), random: rand.New(rand.NewPCG(1, 1))}
	d, state := stillStore(t, crashDir, Options{fs: line.plug(nil)}), files{}
	for step := range 70 {
		if step < 63 {
			line.cuts = nil
		}
		after, path := maps.Clone(state), fmt.Sprint("b/", step%5)
		after[path] = kit.Noise(3000, byte(step))
		line.expect(state, after)
		put(t, d, path, after[path])
		state = after
		line.expect(state, state)
	}
	stored, err := d.store.Sub(folder.JournalDir).Bytes()
	if kit.Check(t, errors.Join(err, d.Close())); stored < 1<<20 {
		t.Fatalf("a journal of %d bytes has no padding", stored)
	}
	for _, c := range line.cuts {
		if err := recoverFrom(t, c, nil); err != nil {
			t.Errorf("cut %s: %v", c.where, err)
		}
	}
}

func TestThePowerCutTestNoticesAMissingSync(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		for name, part := range map[string]string{"segment": "/journal/0", "roster": "/roster", "content file": "/tmp/", "content folder": "/content/"} {
			t.Run(name, func(t *testing.T) {
				for _, c := range recordCuts(t, key, 0, func(path string) bool { return strings.Contains(path, part) }) {
					if len(c.acknowledged) > 0 && recoverFrom(t, c, key) != nil {
						return
					}
				}
				t.Error("every cut was survived")
			})
		}
	})
}

func TestARecordOfAccessIsSyncedTwice(t *testing.T) {
	fs, want := vfs.NewCrashableMem(), files{"b-auth/authTimestamp": []byte("100"), "stowhub-state/accounts/b": []byte("{}")}
	d := stillStore(t, crashDir, Options{fs: fs})
	putAll(t, d, want)
	for _, dir := range []string{folder.JournalDir, folder.WitnessDir} {
		afterCut := fs.CrashClone(vfs.CrashCloneCfg{})
		kit.Check(t, errors.Join(afterCut.RemoveAll(d.store.Path(dir)), afterCut.RemoveAll(d.store.Path(folder.IndexDir))))
		audit(t, stillStore(t, crashDir, Options{fs: afterCut}), want)
	}
}

func TestAFailedSyncIsNeverAcknowledged(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		for _, part := range []string{"/journal/0", "/tmp/", "/content/"} {
			var failing atomic.Bool
			fs := vfs.NewCrashableMem()
			d, err := Open(crashDir, Options{Key: key, Logger: quiet, fs: errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
				isSync := op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData
				if isSync && failing.Load() && strings.Contains(op.Path, part) {
					return errorfs.ErrInjected
				}
				return nil
			}))})
			kit.Check(t, err)
			kept := files{"a/f": kit.Noise(content.FrameSize, 1)}
			put(t, d, "a/f", kept["a/f"])
			failing.Store(true)
			for range 2 {
				if _, err := d.Write(t.Context(), at("a/f"), bytes.NewReader(kit.Noise(content.FrameSize, 2)), drivers.WriteOptions{}); !errors.Is(err, drivers.ErrUnavailable) {
					t.Errorf("with syncs of %s failing, a write gave %v", part, err)
				}
			}
			afterCut := openStore(t, crashDir, Options{Key: key, fs: fs.CrashClone(vfs.CrashCloneCfg{})})
			audit(t, afterCut, withSetAside(t, afterCut, kept, [][]byte{kit.Noise(content.FrameSize, 2)}))
			_ = d.Close() // it may report the failed sync again
		}
	})
}

// lyingFS reports success for the syncs of some paths without doing them.
type lyingFS struct {
	vfs.FS
	skipSync func(path string) bool
}

func (fs lyingFS) Create(path string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := fs.FS.Create(path, category)
	return fs.wrap(path, file), err
}

func (fs lyingFS) OpenDir(path string) (vfs.File, error) {
	file, err := fs.FS.OpenDir(path)
	return fs.wrap(path, file), err
}

func (fs lyingFS) wrap(path string, file vfs.File) vfs.File {
	if file != nil && fs.skipSync != nil && fs.skipSync(path) {
		return unsyncedFile{file}
	}
	return file
}

type unsyncedFile struct{ vfs.File }

func (unsyncedFile) Sync() error     { return nil }
func (unsyncedFile) SyncData() error { return nil }

// failureOf returns the fatal failure of a check, in place of failing the test with it.
func failureOf(t testing.TB, run func(testing.TB)) (err error) {
	defer func() {
		switch caught := recover().(type) {
		case nil:
		case failure:
			err = errors.New(string(caught))
		default:
			panic(caught)
		}
	}()
	run(probe{t})
	return nil
}

type failure string

type probe struct{ testing.TB }

func (probe) Fatal(args ...any)                 { panic(failure(fmt.Sprint(args...))) }
func (probe) Fatalf(format string, args ...any) { panic(failure(fmt.Sprintf(format, args...))) }
