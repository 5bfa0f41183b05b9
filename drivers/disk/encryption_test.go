package disk

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
	"github.com/stowhub/stowhub/drivers/disk/internal/vault"
	"github.com/stowhub/stowhub/internal/testing/kit"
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
		dir, small, large, halfSent := t.TempDir(), kit.Noise(500, 1), kit.Noise(2*content.FrameSize, 2), kit.Noise(2*content.FrameSize, 3)
		smallSum, largeSum := sha256.Sum256(small), sha256.Sum256(large)
		secrets := map[string]string{
			"name": "tax-return", "bucket": "somebody", "type": "text/plain", "ETag": content.ETagOf(smallSum),
			"small content": string(small[:20]), "large content": string(large[:20]), "upload in progress": string(halfSent[:20]),
			"record": "1766000000", "hash": string(smallSum[:]), "hash in a file name": fmt.Sprintf("%x", largeSum[:8]),
		}
		d := openStore(t, dir, Options{Key: key})
		putAll(t, d, files{"somebody/tax-return": small, "somebody/scan": large, "somebody-auth/authTimestamp": []byte(secrets["record"])})
		// An ETag that a plain store's id spells is not written down, so this file brings its own.
		kit.Must(d.Write(t.Context(), at("somebody/moved"), bytes.NewReader(large), drivers.WriteOptions{OriginETag: secrets["ETag"]}))
		var found map[string]bool
		_, err := d.Write(t.Context(), at("a/f"), io.MultiReader(bytes.NewReader(halfSent), readerFunc(func([]byte) (int, error) {
			found = exposed(t, dir, secrets)
			return 0, io.EOF
		})), drivers.WriteOptions{})
		kit.Check(t, errors.Join(err, d.Close()))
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
		put(t, d, "a/f", kit.Noise(content.FrameSize, 1))
		kit.Check(t, errors.Join(d.Close(), os.WriteFile(d.store.Path(folder.TempDir, "leftover"), nil, 0o600), os.Remove(d.store.Path(folder.LockFile))))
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

const tableRowSize, trailerSize = 12, 48

// Each forgery has the right length and checksums, so only a seal can tell.
func TestForgedContentIsNeverServed(t *testing.T) {
	const frames, sealedFrame = 3, content.FrameSize + vault.TagSize
	frame := func(file []byte, index int) []byte { return file[index*sealedFrame:][:sealedFrame] }
	for name, forge := range map[string]func(file, other []byte){
		"altered":             func(file, _ []byte) { frame(file, 1)[7] ^= 1 },
		"frames reordered":    func(file, _ []byte) { copy(frame(file, 1), frame(file, 2)) },
		"another file's part": func(file, other []byte) { copy(frame(file, 1), frame(other, 1)) },
		"another file":        func(file, other []byte) { copy(file, other) },
		"another file's frames and salt": func(file, other []byte) {
			copy(file, other[:len(other)-vault.TagSize])
		},
	} {
		d, data := openStore(t, t.TempDir(), Options{Key: testKey}), kit.Noise(frames*content.FrameSize, 1)
		put(t, d, "a/f", data)
		victim := contentFiles(t, d)[0]
		put(t, d, "a/other", kit.Noise(frames*content.FrameSize, 2))
		other, err := os.ReadFile(slices.DeleteFunc(contentFiles(t, d), func(name string) bool { return name == victim })[0])
		kit.Check(t, err)
		rewrite(t, victim, func(file []byte) []byte {
			forge(file, other)
			for i := range frames {
				binary.BigEndian.PutUint32(file[frames*sealedFrame+i*tableRowSize+8:], journal.Sum(frame(file, i)))
			}
			return file
		})
		if got, err := download(t, d, "a/f"); !errors.Is(err, fault.ErrContent) || !strings.Contains(err.Error(), "seal") || !bytes.HasPrefix(data, got) {
			t.Errorf("%s: got %d bytes and %v", name, len(got), err)
		}
	}
}

func TestAShortenedContentIsRefusedThoughItsRecordAgrees(t *testing.T) {
	d := openStore(t, t.TempDir(), Options{Key: testKey})
	up, err := d.store.Files.Receive(t.Context(), bytes.NewReader(kit.Noise(2*content.FrameSize, 1)), drivers.WriteOptions{})
	kit.Check(t, err)
	rewrite(t, contentFiles(t, d)[0], func(file []byte) []byte {
		return slices.Concat(file[:up.StoredSize/2], file[up.StoredSize:][:tableRowSize], file[len(file)-trailerSize:])
	})
	up.Size, up.StoredSize = up.Size/2, up.StoredSize/2
	if _, err := d.store.Files.Open(up.Copy, 0, up.Size); !errors.Is(err, vault.ErrBrokenSeal) {
		t.Errorf("got %v", err)
	}
}

func TestSmallContentsAreSealedToo(t *testing.T) {
	d := openStore(t, t.TempDir(), Options{Key: testKey})
	receive := func(seed byte) content.Upload {
		up, err := d.store.Files.Receive(t.Context(), bytes.NewReader(kit.Noise(50, seed)), drivers.WriteOptions{})
		kit.Check(t, err)
		return up
	}
	up := receive(1)
	for name, forged := range map[string][]byte{"swapped": receive(2).Small, "altered": flipAt(30)(bytes.Clone(up.Small)), "shortened": up.Small[:len(up.Small)-1], "emptied": {}} {
		if _, err := d.store.Files.OpenSmall(up.ID, forged, up.Size); !errors.Is(err, vault.ErrBrokenSeal) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestRekey(t *testing.T) {
	dir, want := t.TempDir(), files{"a/small": kit.Noise(9, 1), "a/large": kit.Noise(content.FrameSize, 2)}
	d := openStore(t, dir, Options{Key: testKey})
	putAll(t, d, want)
	before, err := os.ReadFile(d.store.Path(folder.FormatFile))
	kit.Check(t, errors.Join(err, os.Chmod(d.store.Path(folder.FormatFile), 0o640)))
	for range 2 {
		kit.Check(t, Rekey(dir, *testKey, *otherKey))
	}
	if info, err := os.Stat(d.store.Path(folder.FormatFile)); err != nil || (runtime.GOOS != "windows" && info.Mode() != 0o640) {
		t.Errorf("the format file is %v, %v", info, err)
	}
	want["a/later"] = kit.Noise(9, 3)
	put(t, d, "a/later", want["a/later"])
	kit.Check(t, d.Close())
	for _, name := range []string{folder.FormatFile, folder.FormatCopyFile} {
		for harm, change := range map[string]func([]byte) []byte{"missing": nil, "as before": func([]byte) []byte { return before }} {
			twin := copyOf(t, dir)
			rewrite(t, filepath.Join(twin, name), change)
			if _, err := Open(twin, Options{Key: testKey}); !errors.Is(err, ErrKey) {
				t.Errorf("with %s %s, the old key gives %v", name, harm, err)
			}
			audit(t, openStore(t, twin, Options{Key: otherKey}), want)
		}
	}
	audit(t, openStore(t, dir, Options{Key: otherKey}), want)
	if err := Rekey(t.TempDir(), *testKey, *otherKey); !errors.Is(err, drivers.ErrNoStore) {
		t.Errorf("an empty folder gives %v", err)
	}
}

func TestAPowerCutInARekeyLeavesOneKeyThatOpensAll(t *testing.T) {
	want, opened := files{"a/f": kit.Noise(content.FrameSize, 1)}, map[*Key]int{}
	rekey := func(fs vfs.FS) error {
		return folder.Folder{FS: fs, Root: crashDir}.Rekey(vault.Key(*testKey), vault.Key(*otherKey), func(_, _ string) error { return nil })
	}
	for seed := range *seeds {
		line := &powerLine{fs: vfs.NewCrashableMem(), random: rand.New(rand.NewPCG(seed, 1)), acknowledged: want}
		d := openStore(t, crashDir, Options{fs: line.fs, Key: testKey})
		putAll(t, d, want)
		kit.Check(t, d.Close())
		kit.Check(t, rekey(line.plug(nil)))
		for _, c := range line.cuts {
			key, err := testKey, recoverFrom(t, c, testKey)
			if errors.Is(err, ErrKey) {
				key, err = otherKey, recoverFrom(t, c, otherKey)
			}
			kit.Check(t, errors.Join(err, rekey(c.fs), recoverFrom(t, c, otherKey)))
			opened[key]++
		}
		kit.Check(t, recoverFrom(t, cut{fs: line.fs.CrashClone(vfs.CrashCloneCfg{}), acknowledged: want}, otherKey))
	}
	if len(opened) != 2 {
		t.Error("no cut fell on each side of the change")
	}
}
