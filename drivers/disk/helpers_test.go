package disk

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
	"github.com/stowhub/stowhub/drivers/disk/internal/upkeep"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

var quiet = slog.New(slog.DiscardHandler)

var testKey = &Key{1}

func inBothModes(t *testing.T, test func(*testing.T, *Key)) {
	t.Run("plain", func(t *testing.T) { test(t, nil) })
	t.Run("encrypted", func(t *testing.T) { test(t, testKey) })
}

func idIn(d *Driver, data []byte) content.ID { return d.store.Vault.IDOf(sha256.Sum256(data)) }

func openStore(t *testing.T, dir string, opts Options) *Driver {
	t.Helper()
	opts.Logger = quiet
	d, err := Open(dir, opts)
	kit.Check(t, err)
	t.Cleanup(func() { kit.Check(t, d.Close()) })
	<-d.keeper.Swept
	return d
}

// crowdedCaches have so few keys that names share their slots.
const crowdedCaches = 8

// openStill does the work that follows a start before it returns, and none in the background.
func openStill(dir string, opts Options) (*Driver, error) {
	opts.Logger, opts.cachedKeys = cmp.Or(opts.Logger, quiet), crowdedCaches
	d, err := open(opts.folder(dir), opts, store.Writable)
	if err != nil {
		return nil, err
	}
	d.keeper = upkeep.New(d.store)
	d.SetVersionPolicy(keepVersioned)
	if err := errors.Join(d.keeper.Mend(context.Background()), d.keeper.Sweep(context.Background())); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func stillStore(t *testing.T, dir string, opts Options) *Driver {
	t.Helper()
	d, err := openStill(dir, opts)
	kit.Check(t, err)
	t.Cleanup(func() { kit.Check(t, d.Close()) })
	return d
}

// copyOf returns a new folder that is as dir is now, which is how a kill would leave it.
func copyOf(t *testing.T, dir string) string {
	t.Helper()
	twin := t.TempDir()
	kit.Check(t, os.CopyFS(twin, os.DirFS(dir)))
	return twin
}

func glob(t *testing.T, parts ...string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(parts...))
	if kit.Check(t, err); len(paths) == 0 {
		t.Fatalf("nothing matches %q", parts)
	}
	return paths
}

func flush(d *Driver) error {
	return d.store.View(context.Background(), func(x *index.Index) error { return x.Flush(context.Background()) })
}

// leaveUpload stores a content file and no record of it. A crash leaves it marked as unwanted.
func leaveUpload(t *testing.T, d *Driver, data []byte, marked bool) {
	up, err := d.store.Files.Receive(t.Context(), bytes.NewReader(data), drivers.WriteOptions{})
	if kit.Check(t, err); !marked {
		d.store.Files.Keep(up.File)
	}
}

func lostPath(d *Driver, data []byte) string { return fmt.Sprintf("%s/%x", LostBucket, idIn(d, data)) }

// findings are the paths of a check's problems, less those that it has repaired.
type findings = map[ProblemKind][]string

func checkStore(t testing.TB, dir string, opts Options, repair bool) findings {
	t.Helper()
	opts.Logger, opts.cachedKeys = quiet, crowdedCaches
	report, err := checkWith(t.Context(), dir, opts, CheckOptions{Repair: repair})
	kit.Check(t, err)
	found := findings{}
	for _, p := range report.Problems {
		if !p.Repaired {
			found[p.Kind] = append(found[p.Kind], p.Path)
		}
	}
	return found
}

// isSound reports whether a check would exit with 0.
func isSound(found findings) bool {
	return !slices.ContainsFunc(slices.Collect(maps.Keys(found)), func(kind ProblemKind) bool { return kind != Orphan && kind != SetAside })
}

func at(path string) drivers.Path {
	bucket, name, _ := strings.Cut(path, "/")
	return drivers.Path{Bucket: bucket, Name: name}
}

func hexText(size int, seed byte) []byte { return []byte(hex.EncodeToString(kit.Noise(size/2, seed))) }

func put(t testing.TB, d *Driver, path string, data []byte) {
	t.Helper()
	_, err := d.Write(t.Context(), at(path), bytes.NewReader(data), drivers.WriteOptions{ContentType: "text/plain"})
	kit.Check(t, err)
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

func etagOfBytes(data []byte) string { return content.ETagOf(sha256.Sum256(data)) }

func get(d *Driver, path string, span drivers.Range) ([]byte, error) {
	file, err := d.Read(context.Background(), at(path), span)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(file.Body)
	return data, errors.Join(err, file.Body.Close())
}

func entriesOf(t kit.T, d *Driver) map[string]index.Entry {
	t.Helper()
	entries := map[string]index.Entry{}
	kit.Check(t, d.store.View(context.Background(), func(x *index.Index) error {
		return x.Entries(func(path drivers.Path, e index.Entry) error {
			entries[path.String()] = e
			return nil
		})
	}))
	return entries
}

func contentFiles(t kit.T, d *Driver) (paths []string) {
	t.Helper()
	kit.Check(t, d.store.Files.Each(context.Background(), func(file content.File) error {
		paths = append(paths, d.store.Files.Path(file))
		return nil
	}))
	slices.Sort(paths)
	return paths
}

// audit checks that the store holds exactly the files in want, that every counter is what a
// recount gives, that nothing is stored that no name uses, and that a rebuild would say the same.
func audit(t kit.T, d *Driver, want files) {
	t.Helper()
	ctx, entries := context.Background(), entriesOf(t, d)
	if got, want := slices.Sorted(maps.Keys(entries)), slices.Sorted(maps.Keys(want)); !slices.Equal(got, want) {
		t.Fatalf("the store holds %.2000q, want %.2000q", got, want)
	}
	references, used := map[content.ID]int64{}, map[string]drivers.Usage{}
	var recount index.Counts
	count := func(size, storedSize int64) {
		recount.Contents, recount.UniqueBytes, recount.StoredBytes = recount.Contents+1, recount.UniqueBytes+size, recount.StoredBytes+storedSize
		if size < content.FrameSize {
			recount.SmallBytes += storedSize
		}
	}
	for path, e := range entries {
		if got, err := get(d, path, drivers.Range{}); err != nil || !bytes.Equal(got, want[path]) {
			t.Fatalf("%s does not read back: %v", path, err)
		}
		if e.Inline {
			count(e.Size, e.Size)
		} else {
			references[e.ID]++
		}
		one := drivers.Usage{Files: 1, Bytes: e.Size}
		used[at(path).Bucket], recount.Total = used[at(path).Bucket].Plus(one), recount.Total.Plus(one)
	}
	var stored []string
	kit.Check(t, d.store.View(ctx, func(x *index.Index) error {
		return x.Contents("", func(c index.Content) error {
			if c.References == 0 || c.References != references[c.ID] || c.Damaged {
				return fmt.Errorf("a content with %d names is on record as %+v", references[c.ID], c)
			}
			if count(c.Size, c.StoredSize); c.CopyID != "" {
				stored = append(stored, d.store.Files.Path(c.File))
			}
			return nil
		})
	}))
	recorded := map[string]drivers.Usage{}
	for bucket, err := range d.Buckets(ctx) {
		kit.Check(t, err)
		recorded[bucket], err = d.Usage(ctx, bucket)
		kit.Check(t, err)
	}
	if state := d.store.State(); !maps.Equal(recorded, used) || state.Counts != recount || state.DamagedContents != 0 {
		t.Fatalf("the counters are %+v and %v, and a recount gives %+v and %v", state, recorded, recount, used)
	}
	if got := contentFiles(t, d); !slices.Equal(got, slices.Sorted(slices.Values(stored))) {
		t.Fatalf("the content files are %q, want %q", got, stored)
	}
	if temps, err := d.store.Sub(folder.TempDir).List(); err != nil || len(temps) > 0 {
		t.Fatalf("temporary files are left: %q, %v", temps, err)
	}
	rebuilt, err := d.store.BuildInMemory(ctx)
	kit.Check(t, err)
	// Through View, a difference would be mended unseen.
	live, err := d.store.Settled(ctx)
	kit.Check(t, errors.Join(err, live.Compare(ctx, rebuilt), rebuilt.Close()))
}

// withSetAside adds to want the files of LostBucket, each of which must be one of the possible contents.
func withSetAside(t kit.T, d *Driver, want files, possible [][]byte) files {
	all, entries := withVersionNames(t, d, want), entriesOf(t, d)
	for _, data := range possible {
		if _, kept := entries[lostPath(d, data)]; kept {
			all[lostPath(d, data)] = data
		}
	}
	return all
}
