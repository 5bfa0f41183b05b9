package mirror

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/store/transfer"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

const address = "1Nw25PemCRv24UQAcZdaj4uD11nkTCWRTE"

var quiet = slog.New(slog.DiscardHandler)

// farStore is a data folder behind a link that can be cut.
type farStore struct {
	drivers.DriverModel
	cut    atomic.Bool
	writes atomic.Int64
	// beforeWrite may refuse a file.
	beforeWrite func(drivers.Path) error
	undeletable drivers.Path
	deleteError error
}

func (s *farStore) Close() error { return nil }

func (s *farStore) Stat(ctx context.Context, path drivers.Path) (drivers.FileInfo, error) {
	if s.cut.Load() {
		return drivers.FileInfo{}, drivers.ErrUnavailable
	}
	return s.DriverModel.Stat(ctx, path)
}

func (s *farStore) Write(ctx context.Context, path drivers.Path, body io.Reader, opts drivers.WriteOptions) (drivers.FileInfo, error) {
	if s.cut.Load() {
		return drivers.FileInfo{}, drivers.ErrUnavailable
	}
	if err := s.beforeWrite(path); err != nil {
		return drivers.FileInfo{}, err
	}
	if transfer.Travels(path) {
		s.writes.Add(1)
	}
	return s.DriverModel.Write(ctx, path, body, opts)
}

func (s *farStore) Purge(ctx context.Context, path drivers.Path) error {
	if s.undeletable == path {
		return cmp.Or(s.deleteError, drivers.ErrUnavailable)
	}
	return s.DriverModel.Purge(ctx, path)
}

// pair is a primary and its mirror.
type pair struct {
	*testing.T
	*Mirror
	name, dir string
	primary   *disk.Driver
	far       *farStore
	exposure  transfer.Exposure
	rescan    time.Duration
	stop      func()
}

func openFolder(t *testing.T, dir string, opts disk.Options) *disk.Driver {
	opts.Logger = quiet
	d := kit.Must(disk.Open(dir, opts))
	t.Cleanup(func() { kit.MustDo(d.Close()) })
	return d
}

func newPair(t *testing.T, opts disk.Options) *pair {
	t.Parallel()
	p := &pair{T: t, name: "m", dir: t.TempDir(), rescan: time.Hour}
	p.primary = openFolder(t, p.dir, opts)
	p.far = &farStore{DriverModel: openFolder(t, t.TempDir(), disk.Options{}), beforeWrite: func(drivers.Path) error { return nil }}
	return p
}

func (p *pair) start() {
	p.Mirror = kit.Must(New(p.Context(), p.primary, Options{
		Name: p.name, RescanInterval: p.rescan, Logger: quiet, saveInterval: 10 * time.Millisecond,
		Connect: func(context.Context, bool) (drivers.DriverModel, transfer.Exposure, error) {
			return p.far, p.exposure, nil
		},
	}))
	ctx, cancel := context.WithCancel(p.Context())
	var running sync.WaitGroup
	running.Go(func() { p.Mirror.Run(ctx) })
	p.stop = func() { cancel(); running.Wait() }
	p.Cleanup(p.stop)
}

func (p *pair) settle() {
	kit.Until(func() bool {
		s := p.Status()
		return s.State == following && !s.RescannedAt.IsZero() && s.Pending == 0
	})
}

func (p *pair) awaitRefusal(want error) {
	kit.Until(func() bool { return p.Status().Error == want.Error() })
	p.stop()
}

func at(name string) drivers.Path { return drivers.Path{Bucket: address, Name: name} }

func (p *pair) put(store drivers.DriverModel, path drivers.Path, content string) {
	kit.Must(store.Write(p.Context(), path, strings.NewReader(content), drivers.WriteOptions{ContentType: "text/x-test"}))
}

func (p *pair) write(content string, names ...string) {
	for _, name := range names {
		p.put(p.primary, at(name), content)
	}
}

// contents describes every file that a mirror is meant to have.
func (p *pair) contents(store drivers.DriverModel) map[string]string {
	found := map[string]string{}
	for listed, err := range (transfer.Store{DriverModel: store}).All(p.Context()) {
		kit.MustDo(err)
		if file, err := store.Read(p.Context(), listed.Path, drivers.Range{}); err == nil {
			if transfer.Travels(listed.Path) {
				found[listed.Path.Name] = fmt.Sprint(string(kit.Must(io.ReadAll(file.Body))), file.ContentType, file.ETag, file.Permanent, file.ModTime.UnixMilli())
			}
			kit.MustDo(file.Body.Close())
		}
	}
	return found
}

func (p *pair) holds(want map[string]string) {
	p.Helper()
	if got := p.contents(p.far.DriverModel); !maps.Equal(got, want) {
		p.Fatalf("the mirror has\n%.2000q, want\n%.2000q", got, want)
	}
}

// catchesUpWith expects a whole copy, after so many more files were sent.
func (p *pair) catchesUpWith(writes int64) {
	p.Helper()
	p.settle()
	p.holds(p.contents(p.primary))
	if got := p.far.writes.Swap(0); got != writes {
		p.Errorf("%d files were sent, want %d", got, writes)
	}
}
