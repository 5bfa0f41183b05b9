package index

import (
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
)

// State is how far the index is, and the counters of the whole store.
type State struct {
	StoreID string
	// Cursor is the end of the last record that it has taken in.
	Cursor     journal.Cursor
	LastChange uint64
	Counts
	DamagedContents int64
	// FreedBytes is about how much of the index has been deleted since it was last compacted.
	FreedBytes int64
}

// Counts follow from the files alone.
type Counts struct {
	Total    drivers.Usage
	Contents int64
	// The contents' sizes before and after compression, and the small ones' part of the latter.
	UniqueBytes, StoredBytes, SmallBytes int64
}

func (s *State) add(c Content, times int64) {
	s.Contents += times
	s.UniqueBytes += times * c.Size
	s.StoredBytes += times * c.StoredSize
	if c.IsSmall() {
		s.SmallBytes += times * c.StoredSize
	}
	if c.Damaged {
		s.DamagedContents += times
	}
}

// addInline counts an entry's own bytes as a content.
func (s *State) addInline(e Entry, times int64) {
	var c Content
	c.Size, c.StoredSize = e.Size, e.Size
	s.add(c, times)
}

func (s State) encode() []byte {
	b := appendNumbers(make([]byte, 0, 128), s.LastChange, 0,
		uint64(s.Total.Files), uint64(s.Total.Bytes), uint64(s.Contents), uint64(s.DamagedContents),
		uint64(s.UniqueBytes), uint64(s.StoredBytes), uint64(s.SmallBytes), uint64(s.FreedBytes))
	return appendNumbers(appendPlace(appendText(b, s.StoreID), s.Cursor.Place), s.Cursor.Marker)
}

func decodeState(raw []byte) (State, error) {
	f := fields{rest: raw}
	s := State{LastChange: f.number()}
	f.number() // format 1's last slot
	s.Total, s.Contents, s.DamagedContents = drivers.Usage{Files: f.count(), Bytes: f.count()}, f.count(), f.count()
	s.UniqueBytes, s.StoredBytes, s.SmallBytes, s.FreedBytes = f.count(), f.count(), f.count(), f.count()
	if f.hasMore() {
		s.StoreID, s.Cursor = f.text(), journal.Cursor{Place: f.place(), Marker: f.number()}
	}
	return s, f.err
}
