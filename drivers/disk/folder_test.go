package disk

import (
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
)

var writeFixture = flag.Bool("write-fixture", false, "create the fixture of a new format version")

func fixtureFiles() map[string][]byte {
	compressed := slices.Concat(make([]byte, 2*frameSize), noise(100, 3))
	return map[string][]byte{
		"one/empty":            {},
		"one/small":            noise(100, 1),
		"one/caf\u00e9/packed": hexText(1000, 2),
		"one/compressed":       compressed,
		"two/shared":           compressed,
		"two/plain":            noise(frameSize+1, 4),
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
		if _, err := os.Stat(fixture(formatVersion)); *writeFixture && isMissing(err) {
			d := openStore(t, fixture(formatVersion), Options{Key: key})
			for path, data := range fixtureFiles() {
				put(t, d, path, data)
			}
			// The fixture has records both in a table and in the log.
			check(t, d.db.Flush())
			put(t, d, "one/small", fixtureFiles()["one/small"])
			check(t, d.Close())
		}
		for version := 1; version <= formatVersion; version++ {
			dir := t.TempDir()
			check(t, os.CopyFS(dir, os.DirFS(fixture(version))))
			d := openStore(t, dir, Options{Key: key})
			want := fixtureFiles()
			audit(t, d, want)
			info, err := d.Stat(t.Context(), at("one/empty"))
			check(t, err)
			if info.ETag != "e3b0c44298fc1c149afbf4c8996fb924" || info.ContentType != "text/plain" || info.ModTime.Year() < 2026 {
				t.Errorf("version %d: got %+v", version, info)
			}
			want["two/new"] = noise(frameSize, 5)
			put(t, d, "two/new", want["two/new"])
			audit(t, d, want)
		}
	})
}

func snapshot(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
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
		{formatFile, `{"version": 2}`, "format version 2"},
		{formatFile, `{"version": 1, "requires": ["sealed"]}`, `"sealed"`},
		{formatFile, `{}`, "damaged"},
		{formatFile, `{"vers`, "damaged"},
	} {
		dir := t.TempDir()
		check(t, os.WriteFile(filepath.Join(dir, test.file), []byte(test.text), 0o600))
		refused(t, dir, test.cause)
	}
}

func TestAStoreWithoutItsFormatFileIsNotTakenForADraft(t *testing.T) {
	dir := t.TempDir()
	d := openStore(t, dir, Options{})
	put(t, d, "a/f", noise(frameSize, 1))
	check(t, d.Close())
	check(t, os.Rename(d.folder.path(formatFile), d.folder.path(draftFile)))
	refused(t, dir, "restore")
}

func TestOpenRefusesAFolderInUse(t *testing.T) {
	dir := t.TempDir()
	d := openStore(t, dir, Options{})
	check(t, os.WriteFile(d.folder.path(tempDir, "upload"), []byte("in flight"), 0o600))
	refused(t, dir, "in use")
}

func TestALostIndexDoesNotCostTheContents(t *testing.T) {
	dir := t.TempDir()
	d := openStore(t, dir, Options{})
	put(t, d, "a/f", noise(frameSize, 1))
	check(t, d.Close())
	check(t, os.RemoveAll(d.folder.path(indexDir)))
	if _, err := Open(dir, Options{}); err == nil || !strings.Contains(err.Error(), "index") {
		t.Errorf("got %v, want an error about the index", err)
	}
	if len(contentFiles(t, d)) != 1 {
		t.Error("the content file is gone")
	}
}

func TestAStoreWithoutItsLogFiles(t *testing.T) {
	dropLogs := func(dir string) string {
		logs, err := filepath.Glob(filepath.Join(dir, indexDir, "*.log"))
		check(t, err)
		for _, log := range logs {
			check(t, os.Remove(log))
		}
		return dir
	}
	stopped, crashed := t.TempDir(), t.TempDir()
	want := map[string][]byte{"a/f": noise(frameSize, 1)}
	d := openStore(t, stopped, Options{})
	put(t, d, "a/f", want["a/f"])
	check(t, os.CopyFS(crashed, os.DirFS(stopped)))
	check(t, d.Close())
	audit(t, openStore(t, dropLogs(stopped), Options{}), want)
	if _, err := Open(dropLogs(crashed), Options{}); err == nil || !strings.Contains(err.Error(), ".log") {
		t.Errorf("got %v, want an error about the lost log", err)
	}
}

func TestOpenCreatesAStoreInAFolderThatIsAsGoodAsEmpty(t *testing.T) {
	for _, leftover := range []string{"lost+found", lockFile, draftFile} {
		dir := t.TempDir()
		check(t, os.WriteFile(filepath.Join(dir, leftover), nil, 0o600))
		d := openStore(t, dir, Options{})
		put(t, d, "a/f", []byte("x"))
		check(t, d.Close())
		if got, err := get(openStore(t, dir, Options{}), "a/f", drivers.Range{}); string(got) != "x" {
			t.Errorf("beside %s: got %q, %v", leftover, got, err)
		}
	}
}
