package disk

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/stowhub/stowhub/drivers"
)

var otherKey = &Key{2}

// exposed returns those of the secrets that show in a name or a file under dir.
func exposed(t *testing.T, dir string, secrets map[string]string) map[string]bool {
	found := map[string]bool{}
	for path, data := range snapshot(t, dir) {
		for kind, secret := range secrets {
			if strings.Contains(path+data, secret) {
				found[kind] = true
			}
		}
	}
	return found
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func TestAStolenDiskShowsNothing(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		dir, small, large, halfSent := t.TempDir(), noise(500, 1), noise(2*frameSize, 2), noise(2*frameSize, 3)
		smallSum, largeSum := sha256.Sum256(small), sha256.Sum256(large)
		secrets := map[string]string{
			"name": "tax-return", "bucket": "somebody", "type": "text/plain", "ETag": etagOf(smallSum),
			"small content": string(small[:20]), "large content": string(large[:20]), "upload in progress": string(halfSent[:20]),
			"hash": string(smallSum[:]), "hash in a file name": fmt.Sprintf("%x", largeSum[:8]),
		}
		d := openStore(t, dir, Options{Key: key})
		putAll(t, d, files{"somebody/tax-return": small, "somebody/scan": large})
		var found map[string]bool
		_, err := d.Write(t.Context(), at("a/f"), io.MultiReader(bytes.NewReader(halfSent), readerFunc(func([]byte) (int, error) {
			found = exposed(t, dir, secrets)
			return 0, io.EOF
		})), drivers.WriteOptions{})
		check(t, errors.Join(err, d.Close()))
		maps.Copy(found, exposed(t, dir, secrets))
		for kind := range secrets {
			if found[kind] != (key == nil) {
				t.Errorf("the %s shows: %v", kind, found[kind])
			}
		}
	})
}

func TestAKeyThatDoesNotFitChangesNothing(t *testing.T) {
	for cause, keys := range map[string]struct{ made, given *Key }{
		"key is wrong": {testKey, otherKey}, "no encryption key": {testKey, nil}, "not encrypted": {nil, testKey},
	} {
		dir := t.TempDir()
		d := openStore(t, dir, Options{Key: keys.made})
		put(t, d, "a/f", noise(frameSize, 1))
		check(t, errors.Join(d.Close(), os.WriteFile(d.folder.path(tempDir, "leftover"), nil, 0o600), os.Remove(d.folder.path(lockFile))))
		before := snapshot(t, dir)
		_, openErr := Open(dir, Options{Key: keys.given})
		_, checkErr := Check(t.Context(), dir, CheckOptions{Key: keys.given, Repair: true})
		_, statsErr := ReadStats(dir, keys.given)
		failures := []error{openErr, checkErr, statsErr}
		if keys.given != nil {
			failures = append(failures, Rekey(dir, *keys.given, Key{3}))
		}
		for _, err := range failures {
			if !errors.Is(err, ErrKey) || !strings.Contains(err.Error(), cause) {
				t.Errorf("got %v, want %q", err, cause)
			}
		}
		if !maps.Equal(snapshot(t, dir), before) {
			t.Errorf("%s: the folder was changed", cause)
		}
	}
}

// Each forgery has the right length and checksums, so only a seal can tell.
func TestForgedContentIsNeverServed(t *testing.T) {
	const frames, sealedFrame = 3, frameSize + tagSize
	frame := func(file []byte, index int) []byte { return file[index*sealedFrame:][:sealedFrame] }
	for name, forge := range map[string]func(file, other []byte){
		"altered":             func(file, _ []byte) { frame(file, 1)[7] ^= 1 },
		"frames reordered":    func(file, _ []byte) { copy(frame(file, 1), frame(file, 2)) },
		"another file's part": func(file, other []byte) { copy(frame(file, 1), frame(other, 1)) },
		"another file":        func(file, other []byte) { copy(file, other) },
		"another file's frames and salt": func(file, other []byte) {
			copy(file, other[:len(other)-tagSize])
		},
	} {
		d, data := openStore(t, t.TempDir(), Options{Key: testKey}), noise(frames*frameSize, 1)
		put(t, d, "a/f", data)
		victim := contentFiles(t, d)[0]
		put(t, d, "a/other", noise(frames*frameSize, 2))
		other, err := os.ReadFile(slices.DeleteFunc(contentFiles(t, d), func(name string) bool { return name == victim })[0])
		check(t, err)
		rewrite(t, victim, func(file []byte) []byte {
			forge(file, other)
			for i := range frames {
				binary.BigEndian.PutUint32(file[frames*sealedFrame+i*tableRowSize+8:], crc32.Checksum(frame(file, i), castagnoli))
			}
			return file
		})
		if got, err := download(t, d, "a/f"); !errors.Is(err, errDamaged) || !strings.Contains(err.Error(), "seal") || !bytes.HasPrefix(data, got) {
			t.Errorf("%s: got %d bytes and %v", name, len(got), err)
		}
	}
}

func TestAShortenedContentIsRefusedThoughTheIndexAgrees(t *testing.T) {
	d := openStore(t, t.TempDir(), Options{Key: testKey})
	put(t, d, "a/f", noise(2*frameSize, 1))
	e, err := findEntry(d.db, at("a/f"))
	check(t, err)
	c, _, err := lookup(d.db, contentKey(e.id), decodeContent)
	rewrite(t, contentFiles(t, d)[0], func(file []byte) []byte {
		return slices.Concat(file[:c.storedSize/2], file[c.storedSize:][:tableRowSize], file[len(file)-trailerSize:])
	})
	e.size, c.size, c.storedSize = frameSize, frameSize, c.storedSize/2
	check(t, errors.Join(err, d.db.Set(entryKey(at("a/f")), e.encode(), nil), d.db.Set(contentKey(e.id), c.encode(), nil)))
	if _, err := download(t, d, "a/f"); !errors.Is(err, errBrokenSeal) {
		t.Errorf("got %v", err)
	}
}

func TestSmallContentsAreSealedToo(t *testing.T) {
	d := openStore(t, t.TempDir(), Options{Key: testKey})
	putAll(t, d, files{"a/1": noise(50, 1), "a/2": noise(50, 2)})
	stored := records(t, d, inlineTag, asText)
	own, other := []byte(stored[string(inlineKey(1)[1:])]), []byte(stored[string(inlineKey(2)[1:])])
	for name, forged := range map[string][]byte{"swapped": other, "altered": flipAt(30)(bytes.Clone(own)), "shortened": own[:len(own)-1], "emptied": {}} {
		check(t, d.db.Set(inlineKey(1), forged, nil))
		if _, err := get(d, "a/1", drivers.Range{}); !errors.Is(err, errBrokenSeal) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestARecycledFileGetsANewKeyStream(t *testing.T) {
	disk := vfs.NewMem()
	fs, plain := newVault(testKey).wrapFS(disk), noise(1000, 1)
	write := func(file vfs.File, err error) {
		check(t, err)
		for part := range slices.Chunk(plain, 77) {
			_, err = file.Write(bytes.Clone(part))
			check(t, err)
		}
		check(t, file.Close())
	}
	onDisk := func(name string) []byte {
		file, err := fs.Open(name)
		check(t, err)
		check(t, errors.Join(iotest.TestReader(file, plain), file.Close()))
		file, err = disk.Open(name)
		check(t, err)
		stored, err := io.ReadAll(file)
		check(t, errors.Join(err, file.Close()))
		return stored
	}
	write(fs.Create("old", vfs.WriteCategoryUnspecified))
	old := onDisk("old")
	write(fs.ReuseForWrite("old", "new", vfs.WriteCategoryUnspecified))
	if recycled := onDisk("new"); len(recycled) != len(old) || bytes.Equal(recycled[headerSize:], old[headerSize:]) {
		t.Error("the same bytes at the same place were encrypted alike")
	}
}

func TestDamageToTheSaltOfAnIndexFileIsSurvivedOrNoticed(t *testing.T) {
	running, want := t.TempDir(), files{"a/in a table": noise(frameSize, 1)}
	d := openStore(t, running, Options{Key: testKey})
	putAll(t, d, want)
	check(t, d.db.Flush())
	want["a/in the log"] = noise(frameSize, 2)
	put(t, d, "a/in the log", want["a/in the log"])
	damage := func(pattern string, positions ...int) string {
		dir := t.TempDir()
		check(t, os.CopyFS(dir, os.DirFS(running)))
		names, err := filepath.Glob(filepath.Join(dir, indexDir, pattern))
		check(t, err)
		for _, position := range positions {
			rewrite(t, slices.Max(names), flipAt(position))
		}
		return dir
	}
	for _, pattern := range []string{"*.log", "*.sst", "MANIFEST-*"} {
		for _, position := range []int{5, saltSize + 5, secondStamp + 5} {
			audit(t, openStore(t, damage(pattern, position), Options{Key: testKey}), want)
		}
	}
	if _, err := Open(damage("*.log", 5, secondStamp+5), Options{Key: testKey}); err == nil || !strings.Contains(err.Error(), "header is damaged") {
		t.Errorf("with both copies damaged: %v", err)
	}
}

func TestRekey(t *testing.T) {
	dir, want := t.TempDir(), files{"a/small": noise(9, 1), "a/large": noise(frameSize, 2)}
	d := openStore(t, dir, Options{Key: testKey})
	putAll(t, d, want)
	check(t, os.Chmod(d.folder.path(formatFile), 0o640))
	for range 2 {
		check(t, Rekey(dir, *testKey, *otherKey))
	}
	if info, err := os.Stat(d.folder.path(formatFile)); err != nil || (runtime.GOOS != "windows" && info.Mode() != 0o640) {
		t.Errorf("the format file is %v, %v", info, err)
	}
	want["a/later"] = noise(9, 3)
	put(t, d, "a/later", want["a/later"])
	check(t, d.Close())
	if _, err := Open(dir, Options{Key: testKey}); !errors.Is(err, ErrKey) {
		t.Errorf("the old key gives %v", err)
	}
	audit(t, openStore(t, dir, Options{Key: otherKey}), want)
	if err := Rekey(t.TempDir(), *testKey, *otherKey); !errors.Is(err, drivers.ErrNoStore) {
		t.Errorf("an empty folder gives %v", err)
	}
}

func TestAPowerCutInARekeyLeavesOneKeyThatOpensAll(t *testing.T) {
	want, opened := files{"a/f": noise(frameSize, 1)}, map[*Key]int{}
	noOwners := func(_, _ string) error { return nil }
	for seed := range 4 * *seeds {
		line := &powerLine{fs: vfs.NewCrashableMem(), random: rand.New(rand.NewPCG(seed, 1)), acknowledged: want}
		d := openStore(t, crashDir, Options{fs: line.fs, Key: testKey})
		putAll(t, d, want)
		check(t, d.Close())
		check(t, folder{errorfs.Wrap(line.fs, errorfs.InjectorFunc(line.beforeOperation)), crashDir}.rekey(*testKey, *otherKey, noOwners))
		for _, c := range line.cuts {
			key, err := testKey, recoverFrom(t, c, testKey)
			if errors.Is(err, ErrKey) {
				key, err = otherKey, recoverFrom(t, c, otherKey)
			}
			check(t, errors.Join(err, folder{c.fs, crashDir}.rekey(*testKey, *otherKey, noOwners), recoverFrom(t, c, otherKey)))
			opened[key]++
		}
		check(t, recoverFrom(t, cut{fs: line.fs.CrashClone(vfs.CrashCloneCfg{}), acknowledged: want}, otherKey))
	}
	if len(opened) != 2 {
		t.Error("no cut fell on each side of the change")
	}
}
