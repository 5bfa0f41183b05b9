package disk

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
	"github.com/stowhub/stowhub/drivers/drivertest"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestConformance(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		drivertest.Run(t, func(t *testing.T) drivers.DriverModel { return openStore(t, t.TempDir(), Options{Key: key}) })
	})
}

func TestStoredSize(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		for name, test := range map[string]struct {
			data     []byte
			min, max float64
		}{
			"small noise":      {kit.Noise(2000, 1), 1, 1},
			"large noise":      {kit.Noise(1<<20, 1), 1, 1},
			"small hex":        {hexText(2000, 1), 0.5, 0.55},
			"large hex":        {hexText(1<<20, 1), 0.5, 0.52},
			"zeros":            {make([]byte, 1<<20), 0, 0.01},
			"noise, then text": {slices.Concat(kit.Noise(1<<18, 1), hexText(7<<18, 1)), 0.56, 0.65},
		} {
			t.Run(name, func(t *testing.T) {
				d := openStore(t, t.TempDir(), Options{Key: key})
				want := map[string][]byte{"a/one": test.data, "a/two": test.data, "b/three": test.data}
				for path, data := range want {
					put(t, d, path, data)
				}
				audit(t, d, want)
				size, seals := int64(len(test.data)), int64(0)
				if key != nil && size > content.FrameSize {
					seals = 16 * ((size + content.FrameSize - 1) / content.FrameSize)
				} else if key != nil {
					seals = 24 + 16 // A small content has its nonce with it.
				}
				if ratio := float64(d.store.State().StoredBytes-seals) / float64(size); ratio < test.min || ratio > test.max {
					t.Errorf("three copies take %.3f of one, want %v to %v", ratio, test.min, test.max)
				}
				for path := range want {
					kit.Check(t, d.Delete(t.Context(), at(path)))
				}
				audit(t, d, nil)
			})
		}
	})
}

func TestCompressAndReencode(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		// A tenth of each frame repeats, which is too little for a plain write to keep.
		frame := slices.Concat(kit.Noise(content.FrameSize*9/10, 1), make([]byte, content.FrameSize-content.FrameSize*9/10))
		for _, data := range [][]byte{frame[:content.FrameSize-1], slices.Concat(frame, frame)} {
			d := openStore(t, t.TempDir(), Options{Key: key})
			put(t, d, "a/first", data)
			reading, err := d.Read(t.Context(), at("a/first"), drivers.Range{})
			kit.Check(t, err)
			for _, step := range []struct {
				opts   drivers.WriteOptions
				shrunk bool
			}{
				{drivers.WriteOptions{Compress: true}, false},
				{drivers.WriteOptions{Compress: true, Reencode: true}, true},
				{drivers.WriteOptions{Reencode: true}, true},
			} {
				_, err := d.Write(t.Context(), at("a/second"), bytes.NewReader(data), step.opts)
				kit.Check(t, err)
				audit(t, d, map[string][]byte{"a/first": data, "a/second": data})
				if shrunk := d.store.State().StoredBytes < int64(len(data)); shrunk != step.shrunk {
					t.Errorf("after %+v, %d bytes take %d", step.opts, len(data), d.store.State().StoredBytes)
				}
			}
			got, err := io.ReadAll(reading.Body)
			kit.Check(t, errors.Join(err, reading.Body.Close()))
			if !bytes.Equal(got, data) {
				t.Error("re-encoding disturbed a download")
			}
		}
	})
}

func TestRefusedUploadsLeaveNoFiles(t *testing.T) {
	d := openStore(t, t.TempDir(), Options{})
	put(t, d, "a/f", []byte("kept"))
	data := kit.Noise(3*content.FrameSize, 1)
	_, broken := d.Write(t.Context(), at("a/f"), io.MultiReader(bytes.NewReader(data), iotest.ErrReader(io.ErrClosedPipe)), drivers.WriteOptions{})
	_, stale := d.Write(t.Context(), at("a/f"), bytes.NewReader(data), drivers.WriteOptions{Condition: drivers.Condition{IfAbsent: true}})
	if broken == nil || stale == nil {
		t.Fatalf("both writes must fail, got %v and %v", broken, stale)
	}
	audit(t, d, map[string][]byte{"a/f": []byte("kept")})
}

func TestAStartRemovesOnlyWhatIsKnownToBeUnwanted(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		dir, used := t.TempDir(), kit.Noise(content.FrameSize, 1)
		d := openStore(t, dir, Options{Key: key})
		put(t, d, "a/f", used)
		want := files{"a/f": used}
		leaveUpload(t, d, kit.Noise(content.FrameSize, 2), true)
		leaveUpload(t, d, used, false)
		for _, nameless := range [][]byte{kit.Noise(content.FrameSize+1, 3), hexText(3*content.FrameSize+500, 4), kit.Noise(2*content.FrameSize, 5)} {
			leaveUpload(t, d, nameless, false)
			want[lostPath(d, nameless)] = nameless
		}
		garbled := d.store.Files.Path(content.File{CopyID: "garbled"})
		kit.Check(t, errors.Join(os.WriteFile(d.store.Path(folder.TempDir, "half"), used, 0o600), os.WriteFile(garbled, used, 0o600)))
		kit.Check(t, d.keeper.Sweep(t.Context()))
		if files := contentFiles(t, d); len(files) != 6 {
			t.Fatalf("a sweep must spare its own run's uploads, and left %q", files)
		}
		kit.Check(t, d.Close())
		audit(t, openStore(t, dir, Options{Key: key}), want)
		glob(t, dir, folder.LostDir, "*.garbled")
	})
}

func TestChangeLog(t *testing.T) {
	dir := t.TempDir()
	d := openStore(t, dir, Options{KeptChanges: 8})
	for i := range 29 {
		put(t, d, fmt.Sprint("a/", i), nil)
	}
	kit.Check(t, d.Close())
	d = openStore(t, dir, Options{KeptChanges: 8})
	kit.Check(t, d.Rename(t.Context(), at("a/0"), "moved"))
	kit.Check(t, d.Delete(t.Context(), at("a/1")))

	changes, err := d.Changes(t.Context(), 24, 100)
	kit.Check(t, err)
	var got []string
	for _, change := range changes {
		got = append(got, fmt.Sprint(change.Number, " ", change.Path, " ", change.Deleted))
	}
	want := []string{"25 a/24 false", "26 a/25 false", "27 a/26 false", "28 a/27 false", "29 a/28 false", "30 a/0 true", "31 a/moved false", "32 a/1 true"}
	if _, err := d.Changes(t.Context(), 23, 1); !slices.Equal(got, want) || !errors.Is(err, drivers.ErrChangesGone) {
		t.Errorf("the log is %q, want %q; before that: %v", got, want, err)
	}
}

func TestACopyGoesOnInAnEpochOfItsOwn(t *testing.T) {
	dir := t.TempDir()
	d := openStore(t, dir, Options{})
	put(t, d, "a/shared", nil)
	twin := openStore(t, copyOf(t, dir), Options{})
	put(t, d, "a/ours", nil)
	put(t, twin, "a/theirs", nil)
	if d.Epoch(1) != twin.Epoch(1) || d.Epoch(2) == twin.Epoch(2) {
		t.Errorf("the epochs are %s, %s and %s, %s", d.Epoch(1), d.Epoch(2), twin.Epoch(1), twin.Epoch(2))
	}
	kit.Check(t, errors.Join(d.Close(), os.RemoveAll(d.store.Path(folder.IndexDir))))
	if again := openStore(t, dir, Options{}); again.Epoch(2) != d.Epoch(2) {
		t.Error("a restart gave a change another epoch")
	}
}

func TestARecordPastTheLimitIsRefused(t *testing.T) {
	d := openStore(t, t.TempDir(), Options{})
	if err := d.SetNote(t.Context(), "n", make([]byte, journal.MaxHeadBytes)); !errors.Is(err, drivers.ErrTooLarge) {
		t.Errorf("got %v", err)
	}
	put(t, d, "a/f", nil)
	audit(t, d, files{"a/f": {}})
}

func FuzzCursor(f *testing.F) {
	for _, cursor := range []string{"", "2", "after.", "after.YQ", "after.YQ==", "after.Y\nQ", encodeCursor("caf\u00e9/\xff")} {
		f.Add(cursor)
	}
	d, err := Open("/data", Options{fs: vfs.NewMem()})
	kit.Check(f, err)
	f.Cleanup(func() { kit.Check(f, d.Close()) })
	for _, path := range []string{"a/other", "b/a", "b/m", "b/z", "b-auth/other", "c/other"} {
		put(f, d, path, nil)
	}
	f.Fuzz(func(t *testing.T, cursor string) {
		page, err := d.List(t.Context(), "b", drivers.ListOptions{Cursor: cursor})
		if errors.Is(err, drivers.ErrBadCursor) {
			return
		}
		kit.Check(t, err)
		last, _ := decodeCursor(cursor)
		var got []string
		for _, file := range page.Files {
			got = append(got, file.Name)
		}
		if want := slices.DeleteFunc([]string{"a", "m", "z"}, func(name string) bool { return name <= last }); !slices.Equal(got, want) {
			t.Fatalf("after %q came %q, want %q", last, got, want)
		}
	})
}
