package disk

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"os"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/drivers"
)

func flipAt(position int) func([]byte) []byte {
	return func(b []byte) []byte { b[(position+len(b))%len(b)] ^= 1; return b }
}

// rewrite changes a file, or with a nil change removes it.
func rewrite(t testing.TB, file string, change func([]byte) []byte) {
	t.Helper()
	stored, err := os.ReadFile(file)
	check(t, errors.Join(err, os.Remove(file)))
	if change != nil {
		check(t, os.WriteFile(file, change(stored), 0o600))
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
		const size = pieceSize + 3*frameSize
		damages := map[string]func([]byte) []byte{"first frame": flipAt(9), "last frame": flipAt(-1000), "truncated": truncate, "removed": nil}
		tableEnd := 0
		if key != nil {
			tableEnd, damages["trailer"] = -trailerSize, flipAt(-1)
		}
		damages["frame end"], damages["checksum"] = flipAt(tableEnd-5), flipAt(tableEnd-1)
		for kind, data := range map[string][]byte{"plain": noise(size, 1), "compressed": hexText(size, 1)} {
			for name, damage := range damages {
				t.Run(kind+" "+name, func(t *testing.T) {
					d := openStore(t, t.TempDir(), Options{Key: key})
					// Compress gives the stored copy another size than the healing upload has.
					_, err := d.Write(t.Context(), at("a/f"), bytes.NewReader(data), drivers.WriteOptions{Compress: true})
					check(t, err)
					_, err = download(t, d, "a/f")
					check(t, err)
					rewrite(t, contentFiles(t, d)[0], damage)

					read, readErr := get(d, "a/f", drivers.Range{})
					sent, sendErr := download(t, d, "a/f")
					for _, err := range []error{readErr, sendErr} {
						if !errors.Is(err, errDamaged) || !errors.Is(err, drivers.ErrUnavailable) {
							t.Errorf("got %v, want damage", err)
						}
					}
					if !bytes.HasPrefix(data, read) || !bytes.HasPrefix(data, sent) || (name == "first frame" && len(sent) > 0) {
						t.Errorf("wrong bytes were handed out: %d read, %d sent", len(read), len(sent))
					}
					put(t, d, "b/again", data)
					audit(t, d, files{"a/f": data, "b/again": data})
				})
			}
		}
	})
}

func TestADamagedFileCanBeDeleted(t *testing.T) {
	d := openStore(t, t.TempDir(), Options{})
	put(t, d, "a/f", noise(frameSize, 1))
	rewrite(t, contentFiles(t, d)[0], nil)
	check(t, d.Delete(t.Context(), at("a/f")))
	audit(t, d, nil)
}

func TestAnUploadHealsASmallContent(t *testing.T) {
	d := openStore(t, t.TempDir(), Options{})
	data := noise(100, 1)
	put(t, d, "a/f", data)
	check(t, d.db.Delete(inlineKey(1), nil))
	if _, err := get(d, "a/f", drivers.Range{}); !errors.Is(err, errDamaged) {
		t.Errorf("got %v, want damage", err)
	}
	put(t, d, "a/g", data)
	audit(t, d, files{"a/f": data, "a/g": data})
}

func TestScrubFindsRotAcrossRestarts(t *testing.T) {
	inBothModes(t, func(t *testing.T, key *Key) {
		dir, want := t.TempDir(), manyFiles(scrubPage+10, 10)
		want["a/large"] = noise(frameSize, 1)
		want["b/twin"] = want["a/large"]
		d := openStore(t, dir, Options{Key: key})
		putAll(t, d, want)
		rewrite(t, contentFiles(t, d)[0], flipAt(0))

		var log strings.Builder
		for page := range 2 {
			check(t, d.Close())
			d = openStore(t, dir, Options{Key: key})
			<-d.swept
			position, _, err := lookup(d.db, scrubKey, decodeScrubPosition)
			check(t, err)
			if (position.after == "") != (page == 0) || !position.finished.IsZero() {
				t.Fatalf("before page %d the scrub is at %+v", page, position)
			}
			d.log = slog.New(slog.NewTextHandler(&log, nil))
			check(t, d.newScrubber(1e12).advance(t.Context(), position))
		}
		stats, err := ReadStats(dir, key)
		check(t, err)
		if stats.DamagedContents != 1 || stats.LastScrub.IsZero() || strings.Count(log.String(), "path=") != 2 || !strings.Contains(log.String(), "path=b/twin") {
			t.Errorf("after a pass: %+v, and the log is:\n%s", stats, &log)
		}
		put(t, d, "a/large", want["a/large"])
		audit(t, d, want)
	})
}
