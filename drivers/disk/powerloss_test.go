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
)

var seeds = flag.Uint64("seeds", 2, "how many random histories the durability and linearizability tests try")

const crashDir = "/var/data"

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
	isShard := op.Kind == errorfs.OpMkdirAll && strings.Contains(op.Path, contentDir)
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

// poweredFS keeps a cut out of MemFS.ReuseForWrite, which takes the lock of CrashClone twice.
type poweredFS struct {
	vfs.FS
	line *powerLine
}

func (fs poweredFS) ReuseForWrite(oldPath, path string, category vfs.DiskWriteCategory) (vfs.File, error) {
	fs.line.mu.Lock()
	defer fs.line.mu.Unlock()
	return fs.FS.ReuseForWrite(oldPath, path, category)
}

func (p *powerLine) expect(acknowledged, pending files) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.acknowledged, p.pending = acknowledged, pending
}

// randomChange returns a change of few names and few contents, and the state after it.
func randomChange(t *testing.T, random *rand.Rand, before files) (change func(*Driver) error, after files) {
	contents := [][]byte{{}, hexText(5000, 2), noise(frameSize, 3), hexText(2*frameSize+10, 4)}
	data := contents[random.IntN(len(contents))]
	bucket, other := fmt.Sprint("b", random.IntN(2), "/"), fmt.Sprint(random.IntN(2))
	path := bucket + fmt.Sprint(random.IntN(2))
	after = maps.Clone(before)
	old, exists := before[path]
	opts := drivers.WriteOptions{Compress: random.IntN(3) == 0, Reencode: true}
	switch kind := random.IntN(4); {
	case kind == 0 && exists:
		delete(after, path)
		return func(d *Driver) error { return d.Delete(t.Context(), at(path)) }, after
	case kind == 1 && exists:
		delete(after, path)
		after[bucket+other] = old
		return func(d *Driver) error { return d.Rename(t.Context(), at(path), other) }, after
	case kind == 2 && exists:
		opts.ArchiveAs, after[bucket+other] = other, old
	}
	after[path] = data
	return func(d *Driver) error {
		_, err := d.Write(t.Context(), at(path), bytes.NewReader(data), opts)
		return err
	}, after
}

// recordCuts creates a store, changes it at random, flushes it and restarts it with an orphan to
// sweep. The syncs of the files that skipSync picks do nothing.
func recordCuts(t *testing.T, key *Key, seed uint64, skipSync func(path string) bool) []cut {
	line := &powerLine{fs: vfs.NewCrashableMem(), random: rand.New(rand.NewPCG(seed, 1))}
	opts := Options{Key: key, fs: errorfs.Wrap(lyingFS{poweredFS{line.fs, line}, skipSync}, errorfs.InjectorFunc(line.beforeOperation))}
	d := openStore(t, crashDir, opts)
	random, state := rand.New(rand.NewPCG(seed, 2)), files{}
	for step := range 24 {
		change, after := randomChange(t, random, state)
		line.expect(state, after)
		check(t, change(d))
		state = after
		line.expect(state, state)
		line.cut(fmt.Sprint("after change ", step))
		// From the second flush on, Pebble writes over a log that it has used before.
		if step%4 == 0 {
			check(t, d.db.Flush())
		}
		if step == 12 {
			_, err := d.receive(t.Context(), bytes.NewReader(noise(frameSize, 9)), drivers.WriteOptions{})
			check(t, errors.Join(err, d.Close()))
			d = openStore(t, crashDir, opts)
		}
	}
	audit(t, d, state)
	check(t, d.Close())
	return line.cuts
}

// recoverFrom opens the store on a cut disk, and returns what is wrong with it.
func recoverFrom(t *testing.T, c cut, key *Key) error {
	d, err := Open(crashDir, Options{Key: key, fs: c.fs, Logger: quiet})
	if err != nil {
		return err
	}
	defer func() { check(t, d.Close()) }()
	if err := failureOf(t, func(t testing.TB) { audit(t, d, c.acknowledged) }); err != nil {
		if pendingErr := failureOf(t, func(t testing.TB) { audit(t, d, c.pending) }); pendingErr != nil {
			return errors.Join(err, pendingErr)
		}
	}
	return nil
}

func TestAPowerCutAtAnyStepLosesNothingAcknowledged(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		for seed := range *seeds {
			cuts := recordCuts(t, key, seed, func(string) bool { return false })
			t.Logf("seed %d: %d cuts", seed, len(cuts))
			for _, c := range cuts {
				if err := recoverFrom(t, c, key); err != nil {
					t.Errorf("seed %d, cut %s: %v", seed, c.where, err)
				}
			}
		}
	})
}

func TestThePowerCutTestNoticesAMissingSync(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		for name, part := range map[string]string{"index log": ".log", "content file": "/tmp/", "content folder": "/content/"} {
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

func TestAFailedSyncIsNeverAcknowledged(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		for _, part := range []string{".log", "/tmp/", "/content/"} {
			var failing atomic.Bool
			fs := vfs.NewCrashableMem()
			d, err := Open(crashDir, Options{Key: key, Logger: quiet, fs: errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
				isSync := op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData
				if isSync && failing.Load() && strings.Contains(op.Path, part) {
					return errorfs.ErrInjected
				}
				return nil
			}))})
			check(t, err)
			kept := files{"a/f": noise(frameSize, 1)}
			put(t, d, "a/f", kept["a/f"])
			failing.Store(true)
			for range 2 {
				if _, err := d.Write(t.Context(), at("a/f"), bytes.NewReader(noise(frameSize, 2)), drivers.WriteOptions{}); !errors.Is(err, drivers.ErrUnavailable) {
					t.Errorf("with syncs of %s failing, a write gave %v", part, err)
				}
			}
			audit(t, openStore(t, crashDir, Options{Key: key, fs: fs.CrashClone(vfs.CrashCloneCfg{})}), kept)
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
	if file != nil && fs.skipSync(path) {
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
