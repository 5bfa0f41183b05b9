package disk

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"pgregory.net/rapid"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/upkeep"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// mapModel drives a store and a map alike.
type mapModel struct {
	fs    *vfs.MemFS
	key   *Key
	d     *Driver
	files files
}

var (
	anyName = rapid.SampledFrom([]string{"a", "a/b", "b", "\u00e9"})
	anyPath = rapid.Custom(func(t *rapid.T) string {
		return rapid.SampledFrom([]string{"x/", "x-auth/", "v/"}).Draw(t, "bucket") + anyName.Draw(t, "name")
	})
	modelContents = [][]byte{{}, kit.Noise(9, 1), hexText(999, 2), kit.Noise(content.FrameSize, 3), hexText(content.FrameSize+2, 4)}
	anyContent    = rapid.IntRange(0, len(modelContents)-1)
)

func (m *mapModel) open(t *rapid.T) {
	var err error
	m.d, err = openStill(crashDir, Options{Key: m.key, fs: m.fs, segmentBytes: tinySegment})
	kit.Check(t, err)
}

// wantOutcome expects success if the model has the file, and ErrNotFound if not.
func (m *mapModel) wantOutcome(t *rapid.T, path string, err error) (exists bool) {
	if _, exists = m.files[path]; (exists && err != nil) || (!exists && !errors.Is(err, drivers.ErrNotFound)) {
		t.Fatalf("%s exists: %v, and the store says %v", path, exists, err)
	}
	return exists
}

func (m *mapModel) write(t *rapid.T) {
	path, data := anyPath.Draw(t, "path"), modelContents[anyContent.Draw(t, "content")]
	old, exists := m.files[path]
	opts, allowed := drivers.WriteOptions{Compress: rapid.Bool().Draw(t, "compress"), Reencode: rapid.Bool().Draw(t, "reencode")}, true
	switch rapid.IntRange(0, 2).Draw(t, "condition") {
	case 1:
		opts.Condition.IfAbsent, allowed = true, !exists
	case 2:
		expected := modelContents[anyContent.Draw(t, "expected")]
		opts.Condition.IfMatch, allowed = []string{etagOfBytes(expected)}, exists && bytes.Equal(old, expected)
	}
	if rapid.Bool().Draw(t, "archive") {
		opts.ArchiveAs = anyName.Draw(t, "archive as")
	}
	_, err := m.d.Write(t.Context(), at(path), bytes.NewReader(data), opts)
	if refused := errors.As(err, new(*drivers.PreconditionError)); refused == allowed || (allowed && err != nil) {
		t.Fatalf("allowed: %v, and the store says %v", allowed, err)
	}
	if allowed && exists && opts.ArchiveAs != "" {
		modelMove(m.files, path, opts.ArchiveAs)
	}
	if allowed {
		modelPut(m.files, path, data)
	}
}

func (m *mapModel) rename(t *rapid.T) {
	path, name := anyPath.Draw(t, "path"), anyName.Draw(t, "to")
	if m.wantOutcome(t, path, m.d.Rename(t.Context(), at(path), name)) {
		modelRename(m.files, path, name)
	}
}

func (m *mapModel) delete(t *rapid.T) {
	if path := anyPath.Draw(t, "path"); m.wantOutcome(t, path, m.d.Delete(t.Context(), at(path))) {
		modelDelete(m.files, path)
	}
}

func (m *mapModel) read(t *rapid.T) {
	path := anyPath.Draw(t, "path")
	data := m.files[path]
	from := rapid.IntRange(0, max(len(data)-1, 0)).Draw(t, "from")
	got, err := get(m.d, path, drivers.Range{Offset: int64(from)})
	if m.wantOutcome(t, path, err) && !bytes.Equal(got, data[from:]) {
		t.Fatalf("%s reads wrongly", path)
	}
}

func (m *mapModel) list(t *rapid.T) {
	prefix := anyPath.Draw(t, "prefix")
	page, err := m.d.List(t.Context(), at(prefix).Bucket, drivers.ListOptions{Prefix: at(prefix).Name})
	kit.Check(t, err)
	var got []string
	for _, file := range page.Files {
		got = append(got, at(prefix).Bucket+"/"+file.Name)
	}
	if want := slices.DeleteFunc(slices.Sorted(maps.Keys(m.files)), func(p string) bool { return !strings.HasPrefix(p, prefix) }); !slices.Equal(got, want) {
		t.Fatalf("listed %q, want %q", got, want)
	}
}

func (m *mapModel) crash(t *rapid.T) {
	m.fs = m.fs.CrashClone(vfs.CrashCloneCfg{})
	kit.Check(t, m.d.Close())
	if rapid.Bool().Draw(t, "lose the index") {
		kit.Check(t, m.fs.RemoveAll(m.d.store.Path(folder.IndexDir)))
	}
	m.open(t)
}

func (m *mapModel) clean(t *rapid.T) {
	kit.Check(t, m.d.keeper.Clean(t.Context(), rapid.SampledFrom([]int64{upkeep.Busy, upkeep.Full}).Draw(t, "share"), 0))
}

func TestTheStoreBehavesLikeAMap(t *testing.T) {
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		kit.Check(t, errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", fmt.Sprint(10**seeds))))
	}
	rapid.Check(t, func(t *rapid.T) {
		m := &mapModel{fs: vfs.NewCrashableMem(), files: files{}}
		if rapid.Bool().Draw(t, "encrypted") {
			m.key = testKey
		}
		m.open(t)
		defer func() { kit.Check(t, m.d.Close()) }()
		t.Repeat(map[string]func(*rapid.T){
			"write": m.write, "write too": m.write, "rename": m.rename, "delete": m.delete, "read": m.read, "list": m.list, "crash": m.crash, "clean": m.clean,
			"": func(t *rapid.T) { audit(t, m.d, withSetAside(t, m.d, m.files, modelContents)) },
		})
	})
}
