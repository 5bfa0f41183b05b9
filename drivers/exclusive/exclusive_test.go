package exclusive_test

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/drivers/drivertest"
	"github.com/stowhub/stowhub/drivers/exclusive"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func open(t *testing.T) drivers.DriverModel {
	backend, err := disk.Open(t.TempDir(), disk.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = backend.Close() })
	return exclusive.Wrap(backend)
}

func TestConformance(t *testing.T) { drivertest.Run(t, open) }

func TestAnUploadHoldsItsPathUntilItEnds(t *testing.T) {
	store, ctx := open(t), t.Context()
	busy, other := drivers.Path{Bucket: "b", Name: "busy"}, drivers.Path{Bucket: "b", Name: "other"}
	write := func(path drivers.Path, body io.Reader, archiveAs string) error {
		_, err := store.Write(ctx, path, body, drivers.WriteOptions{ArchiveAs: archiveAs})
		return err
	}
	body, feed := io.Pipe()
	ended := make(chan error)
	go func() { ended <- write(busy, body, "") }()
	if _, err := feed.Write([]byte("half")); err != nil {
		t.Fatal(err)
	}

	if err := write(other, strings.NewReader("x"), ""); err != nil {
		t.Errorf("another path: %v", err)
	}
	for change, err := range map[string]error{
		"write":        write(busy, strings.NewReader("x"), ""),
		"archive onto": write(other, strings.NewReader("x"), "busy"),
		"delete":       store.Delete(ctx, busy),
		"rename from":  store.Rename(ctx, busy, "new"),
		"rename onto":  store.Rename(ctx, other, "/busy"),
	} {
		if !errors.Is(err, drivers.ErrBusy) {
			t.Errorf("%s gave %v, want ErrBusy", change, err)
		}
	}

	feed.CloseWithError(io.ErrUnexpectedEOF)
	if err := <-ended; !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Fatalf("the broken upload gave %v", err)
	}
	if err := store.Rename(ctx, other, "busy"); err != nil {
		t.Errorf("after the upload: %v", err)
	}
}

func TestAChangeThatWaitsIsHeldUpByNoUploadAndHoldsUpNone(t *testing.T) {
	store, ctx, path := open(t), t.Context(), drivers.Path{Bucket: "b", Name: "f"}
	for _, stalledWaits := range []bool{true, false} {
		body, feed := io.Pipe()
		ended := make(chan error)
		go func() {
			_, err := store.Write(ctx, path, body, drivers.WriteOptions{Waits: stalledWaits})
			ended <- err
		}()
		kit.Must(feed.Write([]byte("last")))
		for _, waits := range []bool{true, !stalledWaits} {
			kit.Must(store.Write(ctx, path, strings.NewReader("x"), drivers.WriteOptions{Waits: waits}))
			kit.Check(t, drivers.Remove(ctx, store, path, drivers.RemoveOptions{Waits: waits}))
		}
		kit.Check(t, errors.Join(feed.Close(), <-ended))
		kit.Equal(t, kit.Must(store.Stat(ctx, path)).Size, 4)
	}
}
