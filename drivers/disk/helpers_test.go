package disk

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/drivers"
)

// failer is a test of package testing or of rapid.
type failer interface {
	Helper()
	Fatal(args ...any)
	Fatalf(format string, args ...any)
}

var quiet = slog.New(slog.DiscardHandler)

var testKey = &Key{1}

func inBothModes(t *testing.T, test func(*testing.T, *Key)) {
	t.Run("plain", func(t *testing.T) { test(t, nil) })
	t.Run("encrypted", func(t *testing.T) { test(t, testKey) })
}

func idIn(d *Driver, data []byte) contentID { return d.vault.idOf(sha256.Sum256(data)) }

func check(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openStore(t *testing.T, dir string, opts Options) *Driver {
	t.Helper()
	opts.Logger = quiet
	d, err := Open(dir, opts)
	check(t, err)
	t.Cleanup(func() { check(t, d.Close()) })
	return d
}

func at(path string) drivers.Path {
	bucket, name, _ := strings.Cut(path, "/")
	return drivers.Path{Bucket: bucket, Name: name}
}

func noise(size int, seed byte) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

func hexText(size int, seed byte) []byte { return []byte(hex.EncodeToString(noise(size/2, seed))) }

func put(t testing.TB, d *Driver, path string, data []byte) {
	t.Helper()
	_, err := d.Write(t.Context(), at(path), bytes.NewReader(data), drivers.WriteOptions{ContentType: "text/plain"})
	check(t, err)
}

func putAll(t testing.TB, d *Driver, all files) {
	t.Helper()
	for _, path := range slices.Sorted(maps.Keys(all)) {
		put(t, d, path, all[path])
	}
}

// manyFiles returns distinct files that do not compress.
func manyFiles(count, size int) files {
	all, random := files{}, rand.NewChaCha8([32]byte{})
	for i := range count {
		data := make([]byte, size)
		_, _ = random.Read(data)
		all[fmt.Sprint("many/", i)] = data
	}
	return all
}

func etagOfBytes(data []byte) string { return etagOf(sha256.Sum256(data)) }

func get(d *Driver, path string, span drivers.Range) ([]byte, error) {
	file, err := d.Read(context.Background(), at(path), span)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(file.Body)
	return data, errors.Join(err, file.Body.Close())
}

// records returns the index's records of one kind, by key less its tag.
func records[T any](t failer, d *Driver, tag byte, decode func([]byte) (T, error)) map[string]T {
	t.Helper()
	iter, err := d.db.NewIter(nil)
	check(t, err)
	found := map[string]T{}
	for iter.SeekGE([]byte{tag}); iter.Valid() && iter.Key()[0] == tag; iter.Next() {
		found[string(iter.Key()[1:])], err = decode(iter.Value())
		check(t, err)
	}
	check(t, iter.Close())
	return found
}

func asText(raw []byte) (string, error) { return string(raw), nil }

func contentFiles(t failer, d *Driver) []string {
	t.Helper()
	var files []string
	for first := range shardCount {
		shard := d.folder.shard(byte(first))
		names, err := d.folder.fs.List(shard)
		check(t, err)
		for _, name := range names {
			files = append(files, d.folder.fs.PathJoin(shard, name))
		}
	}
	slices.Sort(files)
	return files
}

// audit checks that the store holds exactly the files in want, that every counter is what a
// recount gives, and that nothing is stored that no name uses.
func audit(t failer, d *Driver, want map[string][]byte) {
	t.Helper()
	<-d.swept
	entries := records(t, d, entryTag, decodeEntry)
	if got, want := slices.Sorted(maps.Keys(entries)), slices.Sorted(maps.Keys(want)); !slices.Equal(got, want) {
		t.Fatalf("the store holds %q, want %q", got, want)
	}
	references, used := map[string]int64{}, map[string]usage{}
	recount := storeState{lastChange: d.state.lastChange, lastSlot: d.state.lastSlot, freedBytes: d.state.freedBytes}
	for path, e := range entries {
		if got, err := get(d, path, drivers.Range{}); err != nil || !bytes.Equal(got, want[path]) {
			t.Fatalf("%s does not read back: %v", path, err)
		}
		references[string(e.id[:])]++
		used[at(path).Bucket] = used[at(path).Bucket].plus(usage{1, e.size})
		recount.total = recount.total.plus(usage{1, e.size})
	}
	var files []string
	for id, c := range records(t, d, contentTag, decodeContent) {
		if c.references == 0 || c.references != references[id] {
			t.Fatalf("content %x counts %d references and has %d", id, c.references, references[id])
		}
		recount.contents++
		recount.uniqueBytes += c.size
		recount.storedBytes += c.storedSize
		if c.copyID == "" {
			recount.inlineBytes += c.storedSize
		} else {
			files = append(files, d.folder.contentFile(contentID([]byte(id)), c.copyID))
		}
	}
	if got := records(t, d, usageTag, decodeUsage); !maps.Equal(got, used) {
		t.Fatalf("usage is %v, and a recount gives %v", got, used)
	}
	if d.state != recount {
		t.Fatalf("the counters are %+v, and a recount gives %+v", d.state, recount)
	}
	if got, want := len(records(t, d, inlineTag, asText)), len(references)-len(files); got != want {
		t.Fatalf("%d contents are in the index, want %d", got, want)
	}
	slices.Sort(files)
	if got := contentFiles(t, d); !slices.Equal(got, files) {
		t.Fatalf("the content files are %q, want %q", got, files)
	}
	if temps, err := d.folder.fs.List(d.folder.path(tempDir)); err != nil || len(temps) > 0 {
		t.Fatalf("temporary files are left: %q, %v", temps, err)
	}
}
