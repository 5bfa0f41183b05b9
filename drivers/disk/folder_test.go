package disk

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

var writeFixture = flag.Bool("write-fixture", false, "create the fixture of a new format version")

func fixtureFiles() map[string][]byte {
	compressed := slices.Concat(make([]byte, 2*content.FrameSize), kit.Noise(100, 3))
	return map[string][]byte{
		"one/empty":            {},
		"one/small":            kit.Noise(100, 1),
		"one/caf\u00e9/packed": hexText(1000, 2),
		"one/compressed":       compressed,
		"two/shared":           compressed,
		"two/plain":            kit.Noise(content.FrameSize+1, 4),
	}
}

func TestEveryFormatVersionOpens(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		fixture := func(version int) string {
			if key != nil {
				return filepath.Join("testdata", fmt.Sprint("format-", version, "-encrypted"))
			}
			return filepath.Join("testdata", fmt.Sprint("format-", version))
		}
		// A fixture is never rewritten.
		if _, err := os.Stat(fixture(folder.Version)); *writeFixture && fault.IsMissing(err) {
			d := openStore(t, fixture(folder.Version), Options{Key: key})
			for path, data := range fixtureFiles() {
				put(t, d, path, data)
			}
			// The fixture has deletes and a note too.
			kit.Check(t, d.SetNote(t.Context(), "note", []byte("kept")))
			kit.Check(t, errors.Join(d.Rename(t.Context(), at("one/small"), "moved"), d.Rename(t.Context(), at("one/moved"), "small")))
			kit.Check(t, d.Close())
		}
		for version := 1; version <= folder.Version; version++ {
			dir := copyOf(t, fixture(version))
			if found := checkStore(t, dir, Options{Key: key}, false); len(found) > 0 {
				t.Errorf("version %d: a check finds %q", version, found)
			}
			d := openStore(t, dir, Options{Key: key})
			want := fixtureFiles()
			audit(t, d, want)
			info, err := d.Stat(t.Context(), at("one/empty"))
			kit.Check(t, err)
			if info.ETag != "e3b0c44298fc1c149afbf4c8996fb924" || info.ContentType != "text/plain" || info.ModTime.Year() < 2026 {
				t.Errorf("version %d: got %+v", version, info)
			}
			want["two/new"] = kit.Noise(content.FrameSize, 5)
			put(t, d, "two/new", want["two/new"])
			audit(t, d, want)
		}
	})
}

func snapshot(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	kit.Check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		var data []byte
		if err == nil && !entry.IsDir() {
			data, err = os.ReadFile(path)
		}
		files[path] = string(data)
		return err
	}))
	return files
}

func refused(t *testing.T, dir, cause string) {
	t.Helper()
	before := snapshot(t, dir)
	if _, err := Open(dir, Options{}); err == nil || !strings.Contains(err.Error(), cause) || !strings.Contains(err.Error(), dir) {
		t.Errorf("got %v, want an error that names the folder and %q", err, cause)
	}
	if !maps.Equal(snapshot(t, dir), before) {
		t.Error("the refused folder was changed")
	}
}

func TestOpenRefusesAndTouchesNothing(t *testing.T) {
	for _, test := range []struct{ file, text, cause string }{
		{"holiday.jpg", "", `"holiday.jpg"`},
		{".gaia-metadata", "", "Gaia"},
		{folder.FormatFile, `{"version": 3}`, "format version 3"},
		{folder.FormatFile, `{"version": 2, "id": "A"}`, "checksum"},
		{folder.FormatFile, `{"version": 1, "requires": ["sealed"]}`, `"sealed"`},
		{folder.FormatFile, `{}`, "damaged"},
		{folder.FormatFile, `{"vers`, "damaged"},
	} {
		dir := t.TempDir()
		kit.Check(t, os.WriteFile(filepath.Join(dir, test.file), []byte(test.text), 0o600))
		refused(t, dir, test.cause)
	}
}

func TestAStoreWithoutItsFormatFileIsNotTakenForADraft(t *testing.T) {
	dir := t.TempDir()
	d := openStore(t, dir, Options{})
	put(t, d, "a/f", kit.Noise(content.FrameSize, 1))
	kit.Check(t, d.Close())
	kit.Check(t, errors.Join(os.Rename(d.store.Path(folder.FormatFile), d.store.Path(folder.DraftFile)), os.Remove(d.store.Path(folder.FormatCopyFile))))
	refused(t, dir, "restore")
}

func TestOpenRefusesAFolderInUse(t *testing.T) {
	dir := t.TempDir()
	d := openStore(t, dir, Options{})
	kit.Check(t, os.WriteFile(d.store.Path(folder.TempDir, "upload"), []byte("in flight"), 0o600))
	refused(t, dir, "in use")
	kit.Check(t, os.Remove(d.store.Path(folder.LockFile)))
	refused(t, dir, "in use")
}

func TestTheFormatFilesOfTwoStoresAreRefused(t *testing.T) {
	d, other := openStore(t, t.TempDir(), Options{}), openStore(t, t.TempDir(), Options{})
	kit.Check(t, errors.Join(d.Close(), os.Rename(other.store.Path(folder.FormatFile), d.store.Path(folder.FormatFile))))
	refused(t, d.store.Root, "two stores")
}

func TestReadingChangesNothing(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		running := t.TempDir()
		putAll(t, openStore(t, running, Options{Key: key}), fixtureFiles())
		withoutIndex := copyOf(t, running)
		kit.Check(t, os.RemoveAll(filepath.Join(withoutIndex, folder.IndexDir)))
		for name, dir := range map[string]string{"killed": copyOf(t, running), "no index": withoutIndex, "format 1": copyOf(t, killedFixture(key))} {
			before := snapshot(t, dir)
			d, err := Open(dir, Options{Key: key, ReadOnly: true, Logger: quiet})
			kit.Check(t, err)
			for path, data := range fixtureFiles() {
				if got, err := get(d, path, drivers.Range{}); err != nil || !bytes.Equal(got, data) {
					t.Errorf("%s: %s does not read back: %v", name, path, err)
				}
			}
			if err := d.Delete(t.Context(), at("one/small")); !errors.Is(err, drivers.ErrUnsupported) {
				t.Errorf("%s: a delete gave %v", name, err)
			}
			kit.Check(t, d.Close())
			checkStore(t, dir, Options{Key: key}, false)
			if stats, err := ReadStats(dir, key); err != nil || stats.Files < int64(len(fixtureFiles())) {
				t.Errorf("%s: got %+v, %v", name, stats, err)
			}
			if !maps.Equal(snapshot(t, dir), before) {
				t.Errorf("%s: the folder was changed", name)
			}
		}
	})
}

func TestOpenCreatesAStoreInAFolderThatIsAsGoodAsEmpty(t *testing.T) {
	for _, leftover := range []string{"lost+found", folder.LockFile, folder.DraftFile} {
		dir := t.TempDir()
		kit.Check(t, os.WriteFile(filepath.Join(dir, leftover), nil, 0o600))
		d := openStore(t, dir, Options{})
		put(t, d, "a/f", []byte("x"))
		kit.Check(t, d.Close())
		if got, err := get(openStore(t, dir, Options{}), "a/f", drivers.Range{}); string(got) != "x" {
			t.Errorf("beside %s: got %q, %v", leftover, got, err)
		}
	}
}
