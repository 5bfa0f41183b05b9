package store

import (
	"bytes"
	"errors"
	"log/slog"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func newStore(t *testing.T) *Store {
	claim := kit.Must(folder.Folder{FS: vfs.NewMem(), Root: "/data"}.Claim(nil, folder.ToCreate))
	log := slog.New(slog.DiscardHandler)
	kit.Check(t, journal.Create(claim, folder.NewSpace(claim.Folder, 0, log), 1, journal.FirstHistory(claim.Format.ID)))
	s := kit.Must(Open(t.Context(), claim, Options{Log: log}))
	t.Cleanup(func() { kit.Check(t, errors.Join(s.Close(), claim.Release())) })
	return s
}

// putAll gives the names one content in one record, and returns that.
func putAll(t *testing.T, s *Store, data []byte, names ...string) journal.Body {
	kit.Check(t, s.Upload(t.Context(), bytes.NewReader(data), drivers.WriteOptions{}, func(o *Offer, b *index.Batch) error {
		err := o.Retain(b)
		for _, name := range names {
			err = errors.Join(err, b.Put(at(name), index.Entry{ID: o.ID, Size: o.Size, ETag: o.ETag}))
		}
		return err
	}))
	return kit.Must(s.index.Entry(at(names[0]))).OwnBody()
}

func TestARecordServesOnlyTheOneNameThatItGivesItsBody(t *testing.T) {
	s, data := newStore(t), kit.Noise(1000, 1)
	alone, shared := putAll(t, s, data, "alone"), putAll(t, s, kit.Noise(1000, 2), "first", "second")
	_, missed := s.hot.get(at("alone"))
	if file, ok := s.readWhole(at("alone"), missed.at); !ok || !bytes.Equal(file.plain, data) {
		t.Error("a new file is not read from its place")
	}
	askew := alone
	askew.Offset++
	for name, place := range map[string]journal.Body{"another": alone, "first": shared, "second": shared, "alone": askew} {
		if _, ok := s.readWhole(at(name), place); ok {
			t.Errorf("%s is served from %+v", name, place)
		}
	}
	// A second name for a stored content has no body in its record.
	kit.Equal(t, putAll(t, s, data, "copy"), journal.Body{})
}

func TestTheFilesOfAnEarlierRunGetTheirPlaces(t *testing.T) {
	s := newStore(t)
	want := putAll(t, s, kit.Noise(1000, 1), "file")
	s.hot = newHotFiles(placeSlots)
	kit.Check(t, s.FillPlaces(t.Context(), s.index))
	_, missed := s.hot.get(at("file"))
	kit.Equal(t, missed.at.Place, want.Place)
}

func TestAnEditThatPanicsChangesNothingAndStopsNoOther(t *testing.T) {
	s := newStore(t)
	func() {
		defer func() { kit.Equal(t, recover() != nil, true) }()
		_ = s.Commit(t.Context(), func(b *index.Batch) error {
			kit.Check(t, errors.Join(b.Put(at("half"), index.Entry{Inline: true}), b.Cut()))
			panic("a bug")
		})
	}()
	putAll(t, s, []byte("whole"), "next")
	rebuilt := kit.Must(s.BuildInMemory(t.Context()))
	defer rebuilt.Close()
	kit.Check(t, s.index.Compare(t.Context(), rebuilt))
	kit.Equal(t, rebuilt.State().Total.Files, 1)
}
