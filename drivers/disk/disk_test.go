package disk

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/drivertest"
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
			"small noise":      {noise(2000, 1), 1, 1},
			"large noise":      {noise(1<<20, 1), 1, 1},
			"small hex":        {hexText(2000, 1), 0.5, 0.55},
			"large hex":        {hexText(1<<20, 1), 0.5, 0.52},
			"zeros":            {make([]byte, 1<<20), 0, 0.01},
			"noise, then text": {slices.Concat(noise(1<<18, 1), hexText(7<<18, 1)), 0.56, 0.65},
		} {
			t.Run(name, func(t *testing.T) {
				d := openStore(t, t.TempDir(), Options{Key: key})
				want := map[string][]byte{"a/one": test.data, "a/two": test.data, "b/three": test.data}
				for path, data := range want {
					put(t, d, path, data)
				}
				audit(t, d, want)
				size, seals := int64(len(test.data)), int64(0)
				if key != nil && size > frameSize {
					seals = 16 * frameCount(size)
				} else if key != nil {
					seals = 24 + 16 // A small content has its nonce with it.
				}
				if ratio := float64(d.state.storedBytes-seals) / float64(size); ratio < test.min || ratio > test.max {
					t.Errorf("three copies take %.3f of one, want %v to %v", ratio, test.min, test.max)
				}
				for path := range want {
					check(t, d.Delete(t.Context(), at(path)))
				}
				audit(t, d, nil)
			})
		}
	})
}

func TestCompressAndReencode(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		// A tenth of each frame repeats, which is too little for a plain write to keep.
		frame := slices.Concat(noise(frameSize*9/10, 1), make([]byte, frameSize-frameSize*9/10))
		for _, data := range [][]byte{frame[:frameSize-1], slices.Concat(frame, frame)} {
			d := openStore(t, t.TempDir(), Options{Key: key})
			put(t, d, "a/first", data)
			reading, err := d.Read(t.Context(), at("a/first"), drivers.Range{})
			check(t, err)
			for _, step := range []struct {
				opts   drivers.WriteOptions
				shrunk bool
			}{
				{drivers.WriteOptions{Compress: true}, false},
				{drivers.WriteOptions{Compress: true, Reencode: true}, true},
				{drivers.WriteOptions{Reencode: true}, true},
			} {
				_, err := d.Write(t.Context(), at("a/second"), bytes.NewReader(data), step.opts)
				check(t, err)
				audit(t, d, map[string][]byte{"a/first": data, "a/second": data})
				if shrunk := d.state.storedBytes < int64(len(data)); shrunk != step.shrunk {
					t.Errorf("after %+v, %d bytes take %d", step.opts, len(data), d.state.storedBytes)
				}
			}
			got, err := io.ReadAll(reading.Body)
			check(t, errors.Join(err, reading.Body.Close()))
			if !bytes.Equal(got, data) {
				t.Error("re-encoding disturbed a download")
			}
		}
	})
}

func TestRefusedUploadsLeaveNoFiles(t *testing.T) {
	d := openStore(t, t.TempDir(), Options{})
	put(t, d, "a/f", []byte("kept"))
	data := noise(3*frameSize, 1)
	_, broken := d.Write(t.Context(), at("a/f"), io.MultiReader(bytes.NewReader(data), iotest.ErrReader(io.ErrClosedPipe)), drivers.WriteOptions{})
	_, stale := d.Write(t.Context(), at("a/f"), bytes.NewReader(data), drivers.WriteOptions{Condition: drivers.Condition{IfAbsent: true}})
	if broken == nil || stale == nil {
		t.Fatalf("both writes must fail, got %v and %v", broken, stale)
	}
	audit(t, d, map[string][]byte{"a/f": []byte("kept")})
}

func TestStartSweepsWhatACrashLeft(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		dir := t.TempDir()
		d := openStore(t, dir, Options{Key: key})
		data := noise(frameSize, 1)
		put(t, d, "a/f", data)
		// One is a second copy of a content in use, and the other is unknown to the index.
		for _, orphan := range [][]byte{data, noise(frameSize, 2)} {
			_, err := d.receive(t.Context(), bytes.NewReader(orphan), drivers.WriteOptions{})
			check(t, err)
		}
		check(t, os.WriteFile(d.folder.path(tempDir, "half"), data, 0o600))
		check(t, d.sweep(t.Context()))
		if files := contentFiles(t, d); len(files) != 3 {
			t.Fatalf("a sweep must spare its own run's uploads, and left %q", files)
		}
		check(t, d.Close())
		audit(t, openStore(t, dir, Options{Key: key}), map[string][]byte{"a/f": data})
		if kept, err := os.ReadDir(d.folder.path(lostDir)); len(kept) != 2 {
			t.Errorf("%d of 2 files are set aside: %v", len(kept), err)
		}
	})
}

func TestChangeLog(t *testing.T) {
	dir := t.TempDir()
	d := openStore(t, dir, Options{KeptChanges: 8})
	for i := range 29 {
		put(t, d, fmt.Sprint("a/", i), nil)
	}
	check(t, d.Close())
	d = openStore(t, dir, Options{KeptChanges: 8})
	check(t, d.Rename(t.Context(), at("a/0"), "moved"))
	check(t, d.Delete(t.Context(), at("a/1")))

	want := map[string]string{}
	for i, change := range []string{"wa/24", "wa/25", "wa/26", "wa/27", "wa/28", "da/0", "wa/moved", "da/1"} {
		want[string(changeKey(uint64(25 + i))[1:])] = change
	}
	if got := records(t, d, changeTag, asText); !maps.Equal(got, want) {
		t.Errorf("the log is %q, want %q", got, want)
	}
}

func FuzzCursor(f *testing.F) {
	for _, cursor := range []string{"", "2", "after.", "after.YQ", "after.YQ==", "after.Y\nQ", encodeCursor("caf\u00e9/\xff")} {
		f.Add(cursor)
	}
	d, err := Open("/data", Options{fs: vfs.NewMem()})
	check(f, err)
	f.Cleanup(func() { check(f, d.Close()) })
	for _, path := range []string{"a/other", "b/a", "b/m", "b/z", "b-auth/other", "c/other"} {
		put(f, d, path, nil)
	}
	f.Fuzz(func(t *testing.T, cursor string) {
		page, err := d.List(t.Context(), "b", drivers.ListOptions{Cursor: cursor})
		if errors.Is(err, drivers.ErrBadCursor) {
			return
		}
		check(t, err)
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
