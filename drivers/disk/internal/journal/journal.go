// Package journal keeps the records that are the truth about a store, in append-only segments.
// Each segment has a witness in another folder, which repeats all of it but the bodies. So no one
// file holds the only copy of a change, and a torn end is told from a lost one.
package journal

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/vault"
)

// The two sides of a journal.
const (
	mainSide = iota
	witnessSide
	sides
)

const segmentSuffix = ".seg"

var dirNames = [sides]string{folder.JournalDir, folder.WitnessDir}

func segmentName(number uint32) string { return fmt.Sprintf("%010d%s", number, segmentSuffix) }

// LooksLikeSegment reports whether a file that was set aside may have been a segment.
func LooksLikeSegment(name string) bool { return strings.HasSuffix(name, segmentSuffix) }

func parseSegmentName(name string) (uint32, bool) {
	number, err := strconv.ParseUint(strings.TrimSuffix(name, segmentSuffix), 10, 32)
	return uint32(number), err == nil && number > 0 && segmentName(uint32(number)) == name
}

// Place is where a record starts. Places only grow, and the zero value is nowhere.
type Place struct{ Segment, Offset uint32 }

// Before orders places.
func (p Place) Before(q Place) bool {
	return p.Segment < q.Segment || (p.Segment == q.Segment && p.Offset < q.Offset)
}

// Cursor is a place in one journal and no other.
type Cursor struct {
	Place
	Marker uint64
}

// Body locates the body of the record at Place.
type Body struct {
	Place
	Size, Sum uint32
}

// Journal is safe for concurrent use, with one caller of Append at a time.
type Journal struct {
	// RosterHarms are what Open found wrong with the copies of the roster.
	RosterHarms []folder.Harm
	// Guessed is set if no roster knew of all the files, so that whole segments may be missing unnoticed.
	Guessed bool

	root    folder.Folder
	dirs    [sides]folder.Folder
	storeID string
	vault   *vault.Vault
	space   *folder.Space

	// savingMu orders the changes of the roster, which reads do not wait for.
	savingMu sync.Mutex
	mu       sync.RWMutex
	roster   roster
	unsaved  bool
	readers  map[uint32]vfs.File

	head *head
}

func newJournal(c *folder.Claim, space *folder.Space) *Journal {
	j := &Journal{root: c.Folder, storeID: c.Format.ID, vault: c.Vault, space: space, readers: map[uint32]vfs.File{}}
	for side, name := range dirNames {
		j.dirs[side] = c.Sub(name)
	}
	return j
}

// Create makes an empty journal whose first segment will have the number next.
func Create(c *folder.Claim, space *folder.Space, next uint32, history History) error {
	j := newJournal(c, space)
	if err := j.makeDirs(); err != nil {
		return err
	}
	return j.changeRoster(func(r *roster) { r.Next, r.History = next, history })
}

func (j *Journal) makeDirs() error {
	return j.space.WithBallast(func() error { return errors.Join(j.dirs[mainSide].Make(), j.dirs[witnessSide].Make()) })
}

// Open finds the segments and where the last one ends. It changes nothing.
func Open(c *folder.Claim, space *folder.Space) (*Journal, error) {
	j := newJournal(c, space)
	if err := j.loadRoster(); err != nil {
		return nil, err
	}
	j.Guessed, j.roster.Next = j.roster.Generation == 0, max(j.roster.Next, 1)
	if err := j.adoptUnlisted(); err != nil {
		return nil, err
	}
	for i, s := range j.roster.Segments {
		if s.Open {
			end, err := j.findEnd(s)
			if err != nil {
				return nil, err
			}
			j.roster.Segments[i].Size = end
		}
	}
	return j, nil
}

// Segments returns them in order, with their sizes as they are now.
func (j *Journal) Segments() []Segment {
	j.mu.RLock()
	defer j.mu.RUnlock()
	return slices.Clone(j.roster.Segments)
}

// Find returns a segment that is still part of the journal.
func (j *Journal) Find(number uint32) (Segment, bool) {
	j.mu.RLock()
	defer j.mu.RUnlock()
	if at, found := j.roster.find(number); found {
		return j.roster.Segments[at], true
	}
	return Segment{}, false
}

// Next returns the number of the next segment.
func (j *Journal) Next() uint32 {
	j.mu.RLock()
	defer j.mu.RUnlock()
	return j.roster.Next
}

// History returns what the roster remembers. The caller must not change its slices.
func (j *Journal) History() History {
	j.mu.RLock()
	defer j.mu.RUnlock()
	return j.roster.History
}

// BeginEpoch starts an epoch. It is saved with the run's first segment, before any change of it.
func (j *Journal) BeginEpoch(first uint64) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.roster.History.BeginEpoch(first)
}

// EditHistory saves a change. edit is called twice, and must do the same each time.
func (j *Journal) EditHistory(edit func(*History)) error {
	return j.changeRoster(func(r *roster) { edit(&r.History) })
}

// ReadBody returns a body that passes its checksum, in new memory.
func (j *Journal) ReadBody(b Body) ([]byte, error) {
	stored := make([]byte, b.Size)
	if b.Size == 0 {
		return stored, nil
	}
	n, err := j.readAt(stored, b.Segment, int64(b.Offset)+HeaderSize)
	switch {
	case n == len(stored) && Sum(stored) == b.Sum:
		return stored, nil
	case n == len(stored):
		err = fmt.Errorf("%w: it fails its checksum", fault.ErrContent)
	case fault.IsMissing(err), errors.Is(err, io.EOF):
		return nil, fault.ErrContentGone
	}
	return nil, fault.Unavailable(err)
}

// ReadRecord returns a sound record in one read, given no less than its body's size. It gives up on
// one whose head is longer than usual.
func (j *Journal) ReadRecord(b Body) (head, body []byte, ok bool) {
	s, listed := j.Find(b.Segment)
	if !listed {
		return nil, nil, false
	}
	window, start := make([]byte, HeaderSize+b.Size+usualHeadBytes), int64(b.Offset)
	n, _ := j.readAt(window, b.Segment, start) // what is missing fails the checks
	r := frameReader{size: start + int64(n), window: window[:n], windowStart: start}
	binary.BigEndian.PutUint64(r.marker[:], s.Marker)
	f, length := r.frameAt(start)
	if length == 0 || !r.bodyIsSound(f) {
		return nil, nil, false
	}
	head, err := j.vault.OpenRecord(f.head, f.header[:headSizeAt])
	return head, r.body, err == nil
}

// readAt holds the lock through the read, so that a cleaned segment's file is not closed under it.
func (j *Journal) readAt(p []byte, number uint32, offset int64) (int, error) {
	j.mu.RLock()
	if file := j.readers[number]; file != nil {
		defer j.mu.RUnlock()
		return file.ReadAt(p, offset)
	}
	j.mu.RUnlock()
	j.mu.Lock()
	defer j.mu.Unlock()
	if _, listed := j.roster.find(number); !listed {
		return 0, io.EOF
	}
	if j.readers[number] == nil {
		file, err := j.root.FS.Open(j.dirs[mainSide].Path(segmentName(number)))
		if err != nil {
			return 0, err
		}
		j.readers[number] = file
	}
	return j.readers[number].ReadAt(p, offset)
}

// Close releases the files. Seal first, unless a write has failed.
func (j *Journal) Close() {
	j.mu.Lock()
	defer j.mu.Unlock()
	for _, file := range j.readers {
		fault.CloseQuietly(file)
	}
	clear(j.readers)
	j.closeHead()
}
