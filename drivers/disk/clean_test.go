package disk

import (
	"bytes"
	"context"
	"fmt"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/upkeep"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func clean(t *testing.T, d *Driver, share int64) { kit.Check(t, d.keeper.Clean(t.Context(), share, 0)) }

func journalBytes(d *Driver) (total int64) {
	for _, s := range d.store.Journal.Segments() {
		total += int64(s.Size)
	}
	return total
}

func TestADeletedNameStaysDeletedWhileItsPutOutlivesTheDelete(t *testing.T) {
	d := stillStore(t, t.TempDir(), Options{segmentBytes: 20_000})
	want := files{"a/cold": kit.Noise(30_000, 1)}
	put(t, d, "a/doomed", []byte("first"))
	put(t, d, "a/cold", want["a/cold"])
	churn := func() {
		for i := range 6 {
			put(t, d, "a/hot", kit.Noise(10_000, byte(i)))
		}
		kit.Check(t, d.Delete(t.Context(), at("a/hot")))
		clean(t, d, upkeep.Busy)
	}
	put(t, d, "a/doomed", []byte("second"))
	churn()
	kit.Check(t, d.Delete(t.Context(), at("a/doomed")))
	for range 3 {
		churn()
		audit(t, d, want)
	}
	// The name is used again, and the carried kill must spare that.
	want["a/doomed"] = []byte("third")
	put(t, d, "a/doomed", want["a/doomed"])
	churn()
	audit(t, d, want)
	if segments := d.store.Journal.Segments(); segments[0].Number != 1 || len(segments) > 3 {
		t.Errorf("the cold segment was to stay and the others to go: %+v", segments)
	}
}

func TestCleaningEndsAndLeavesNothingOfDeletedFiles(t *testing.T) {
	d, all := stillStore(t, t.TempDir(), Options{segmentBytes: 8000}), manyFiles(400, 100)
	putAll(t, d, all)
	for _, half := range []int{0, 1} {
		for i := half; i < 400; i += 2 {
			kit.Check(t, d.Delete(t.Context(), at(fmt.Sprint("many/", i))))
		}
		for range 4 {
			clean(t, d, upkeep.Full)
		}
		settled := d.store.Journal.Next()
		if clean(t, d, upkeep.Full); d.store.Journal.Next() != settled {
			t.Error("cleaning goes on though nothing has died")
		}
	}
	if left := journalBytes(d); left > 1000 {
		t.Errorf("an empty store's journal has %d bytes", left)
	}
	audit(t, d, nil)
}

func TestDeadBytesWaitOnlyWithinTheirSlack(t *testing.T) {
	const slack = 50_000
	d, want := stillStore(t, t.TempDir(), Options{segmentBytes: 10_000}), files{}
	for i := range 30 {
		want["a/hot"] = kit.Noise(10_000, byte(i))
		put(t, d, "a/hot", want["a/hot"])
		kit.Check(t, d.keeper.Clean(t.Context(), upkeep.Busy, slack))
		if size := journalBytes(d); size < int64(min(i*10_000, slack-10_000)) || size > slack+20_000 {
			t.Fatalf("after %d overwrites the journal has %d bytes", i, size)
		}
	}
	audit(t, d, want)
}

func TestShortRunsDoNotPileUpSegments(t *testing.T) {
	fs, want := vfs.NewMem(), manyFiles(40, 10)
	for path, data := range want {
		d := stillStore(t, crashDir, Options{fs: fs})
		put(t, d, path, data)
		kit.Check(t, d.Close())
	}
	d := stillStore(t, crashDir, Options{fs: fs})
	if audit(t, d, want); len(d.store.Journal.Segments()) > 10 {
		t.Errorf("%d segments are left", len(d.store.Journal.Segments()))
	}
}

func TestReadersOfASharedContentOutliveItsMoves(t *testing.T) {
	d, want := stillStore(t, crashDir, Options{fs: vfs.NewMem(), segmentBytes: 4000}), files{}
	ctx, stop := context.WithCancel(t.Context())
	var readers errgroup.Group
	for round := range 20 {
		// The content starts out among records that are about to die, and its second name elsewhere.
		first, second, data := fmt.Sprint("a/", round), fmt.Sprint("b/", round), kit.Noise(100, byte(round))
		want[first], want[second], want["b/hot"] = data, data, kit.Noise(4000, byte(round))
		for _, path := range []string{first, "b/hot", second} {
			put(t, d, path, want[path])
		}
		readers.Go(func() error {
			for ctx.Err() == nil {
				if got, err := get(d, second, drivers.Range{}); err != nil || !bytes.Equal(got, data) {
					return fmt.Errorf("%s reads wrongly: %w", second, err)
				}
				// A change keeps it out of the cache of hot files.
				if err := d.Rename(t.Context(), at(second), at(second).Name); err != nil {
					return err
				}
			}
			return nil
		})
		clean(t, d, upkeep.Full)
	}
	stop()
	kit.Check(t, readers.Wait())
	audit(t, d, want)
}
