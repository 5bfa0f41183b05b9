package disk

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
	"github.com/stowhub/stowhub/drivers/disk/internal/upkeep"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func flipAt(position int) func([]byte) []byte {
	return func(b []byte) []byte { b[(position+len(b))%len(b)] ^= 1; return b }
}

// rewrite changes a file, or with a nil change removes it.
func rewrite(t testing.TB, file string, change func([]byte) []byte) {
	t.Helper()
	stored, err := os.ReadFile(file)
	kit.Check(t, errors.Join(err, os.Remove(file)))
	if change != nil {
		kit.Check(t, os.WriteFile(file, change(stored), 0o600))
	}
}

// download reads as the hub does, through WriteTo.
func download(t testing.TB, d *Driver, path string) ([]byte, error) {
	file, err := d.Read(t.Context(), at(path), drivers.Range{})
	if err != nil {
		return nil, err
	}
	var got bytes.Buffer
	_, err = io.Copy(&got, file.Body)
	return got.Bytes(), errors.Join(err, file.Body.Close())
}

func TestDamageIsNeverServedAndAnUploadHealsIt(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		truncate := func(b []byte) []byte { return b[:len(b)/2] }
		const size = 1<<20 + 3*content.FrameSize
		damages := map[string]func([]byte) []byte{"first frame": flipAt(9), "last frame": flipAt(-1000), "truncated": truncate, "removed": nil}
		tableEnd := 0
		if key != nil {
			tableEnd, damages["trailer"] = -48, flipAt(-1)
		}
		damages["frame end"], damages["checksum"] = flipAt(tableEnd-5), flipAt(tableEnd-1)
		for kind, data := range map[string][]byte{"plain": kit.Noise(size, 1), "compressed": hexText(size, 1)} {
			for name, damage := range damages {
				t.Run(kind+" "+name, func(t *testing.T) {
					d := stillStore(t, t.TempDir(), Options{Key: key})
					// Compress gives the stored copy another size than the healing upload has.
					_, err := d.Write(t.Context(), at("a/f"), bytes.NewReader(data), drivers.WriteOptions{Compress: true})
					kit.Check(t, err)
					_, err = download(t, d, "a/f")
					kit.Check(t, err)
					rewrite(t, contentFiles(t, d)[0], damage)

					read, readErr := get(d, "a/f", drivers.Range{})
					sent, sendErr := download(t, d, "a/f")
					for _, err := range []error{readErr, sendErr} {
						if !errors.Is(err, fault.ErrContent) || !errors.Is(err, drivers.ErrUnavailable) {
							t.Errorf("got %v, want damage", err)
						}
					}
					if !bytes.HasPrefix(data, read) || !bytes.HasPrefix(data, sent) || (name == "first frame" && len(sent) > 0) {
						t.Errorf("wrong bytes were handed out: %d read, %d sent", len(read), len(sent))
					}
					kit.Check(t, d.keeper.JudgeSuspects(t.Context()))
					kit.Equal(t, d.DamagedContents(), 1)
					put(t, d, "b/again", data)
					audit(t, d, files{"a/f": data, "b/again": data})
				})
			}
		}
	})
}

func TestTheUpkeepRecordsDamageThatAReadMeets(t *testing.T) {
	dir := t.TempDir()
	d := stillStore(t, dir, Options{})
	put(t, d, "a/f", kit.Noise(content.FrameSize, 1))
	rewrite(t, contentFiles(t, d)[0], flipAt(9))
	_, err := download(t, d, "a/f")
	kit.WantError(t, err, fault.ErrContent)
	// Closing runs a last round of the upkeep, and there is no scrub.
	kit.Check(t, d.Close())
	kit.Equal(t, kit.Must(ReadStats(dir, nil)).DamagedContents, 1)
}

func TestADamagedFileCanBeDeleted(t *testing.T) {
	d := openStore(t, t.TempDir(), Options{})
	put(t, d, "a/f", kit.Noise(content.FrameSize, 1))
	rewrite(t, contentFiles(t, d)[0], nil)
	kit.Check(t, d.Delete(t.Context(), at("a/f")))
	audit(t, d, nil)
}

// flipWithin harms the one place in a file where some bytes stand.
func flipWithin(t *testing.T, file string, part []byte) {
	rewriteInPlace(t, file, func(b []byte) []byte {
		if bytes.Count(b, part) != 1 {
			t.Fatalf("%s holds the bytes %d times", file, bytes.Count(b, part))
		}
		return flipAt(bytes.Index(b, part))(b)
	})
}

// rewriteInPlace is for a file that a store has open.
func rewriteInPlace(t *testing.T, path string, change func([]byte) []byte) {
	stored, err := os.ReadFile(path)
	kit.Check(t, errors.Join(err, os.WriteFile(path, change(stored), 0o600)))
}

func TestRotInASmallContentIsMendedAroundAndAnUploadHealsIt(t *testing.T) {
	dir, data := t.TempDir(), kit.Noise(100, 1)
	d := stillStore(t, dir, Options{})
	want := files{"a/f": data, "a/twin": data, "a/neighbour": kit.Noise(100, 2)}
	putAll(t, d, want)
	flipWithin(t, glob(t, dir, folder.JournalDir, "*.seg")[0], data)
	if _, err := get(d, "a/f", drivers.Range{}); !errors.Is(err, fault.ErrContent) {
		t.Errorf("got %v, want damage", err)
	}
	kit.Check(t, d.keeper.Mend(t.Context()))
	if paths, err := d.DamagedFiles(t.Context()); !slices.Equal(paths, []drivers.Path{at("a/f"), at("a/twin")}) {
		t.Errorf("the damaged files are %v, %v", paths, err)
	}
	glob(t, dir, folder.LostDir, "*.seg")
	if err := d.Heal(t.Context(), at("a/f"), strings.NewReader("other")); err == nil {
		t.Error("other bytes healed it")
	}
	want["a/g"] = data
	put(t, d, "a/g", data)
	audit(t, d, want)
}

func TestScrubFindsRotAcrossRestarts(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		dir, want := t.TempDir(), manyFiles(upkeep.ScrubPage+10, 10)
		want["a/large"] = kit.Noise(content.FrameSize, 1)
		want["b/twin"] = want["a/large"]
		d := stillStore(t, dir, Options{Key: key})
		putAll(t, d, want)
		kit.Check(t, d.Close())
		rewrite(t, contentFiles(t, d)[0], flipAt(0))
		rewrite(t, glob(t, dir, folder.WitnessDir, "*.seg")[0], flipAt(100))

		var log strings.Builder
		for step, done := 0, false; !done; step++ {
			d = stillStore(t, dir, Options{Key: key, Logger: slog.New(slog.NewTextHandler(&log, nil))})
			// Each run adds a segment, so it has to take more than one step.
			for range 2 {
				position, err := store.Get(t.Context(), d.store, (*index.Index).ScrubPosition)
				if kit.Check(t, err); position.Finished.IsZero() {
					kit.Check(t, d.keeper.NewScrubber(1e12).Advance(t.Context(), position))
				} else if done = true; step == 0 {
					t.Fatal("the pass ended before any restart")
				}
			}
			kit.Check(t, d.Close())
		}
		stats, err := ReadStats(dir, key)
		kit.Check(t, err)
		if stats.DamagedContents != 1 || stats.LastScrub.IsZero() || strings.Count(log.String(), "path=") != 2 || !strings.Contains(log.String(), "path=b/twin") {
			t.Errorf("after a pass: %+v, and the log is:\n%s", stats, &log)
		}
		if found := checkStore(t, dir, Options{Key: key}, false); found[BadCopy] != nil {
			t.Error("the witness was not mended")
		}
		d = openStore(t, dir, Options{Key: key})
		put(t, d, "a/large", want["a/large"])
		audit(t, d, want)
	})
}

func TestAnIndexThatRotsUnderRequestsIsRebuiltWhileTheyWait(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		dir, want := t.TempDir(), manyFiles(600, 10)
		d := stillStore(t, dir, Options{Key: key})
		putAll(t, d, want)
		kit.Check(t, d.Close())
		// The start's own small table may not have been merged yet.
		for _, table := range glob(t, dir, folder.IndexDir, "*.sst") {
			rewrite(t, table, func(b []byte) []byte {
				if len(b) < 16<<10 {
					return b
				}
				return flipAt(len(b) / 2)(b)
			})
		}
		d = stillStore(t, dir, Options{Key: key})
		var users errgroup.Group
		for path, data := range want {
			users.Go(func() error {
				if _, err := get(d, path, drivers.Range{}); err != nil {
					return err
				}
				_, err := d.Write(t.Context(), at(path), bytes.NewReader(data), drivers.WriteOptions{})
				return err
			})
		}
		kit.Check(t, errors.Join(users.Wait(), d.Health()))
		if d.store.Findings().IndexFlaw == nil {
			t.Error("the damage was never met")
		}
		audit(t, d, want)
	})
}
