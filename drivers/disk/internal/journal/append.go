package journal

import (
	"encoding/binary"
	"errors"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/vault"
)

// Group is records that are appended and synced together.
type Group struct {
	vault *vault.Vault
	start Cursor
	bytes [sides][]byte
	// guards is set if the witness has to be synced too.
	guards bool
}

// NewSegment returns the start of a segment that an Append will create.
func NewSegment(number uint32) Cursor {
	random := vault.RandomKey()
	return Cursor{Place{Segment: number}, binary.BigEndian.Uint64(random[:])}
}

// NewGroup returns a group for Reset.
func (j *Journal) NewGroup() *Group { return &Group{vault: j.vault} }

// Reset empties the group, which is to go at start.
func (g *Group) Reset(start Cursor) {
	g.start, g.guards = start, false
	g.Truncate(Mark{})
}

// End is where the next record will go.
func (g *Group) End() Cursor {
	end := g.start
	end.Offset += uint32(g.Size())
	return end
}

// Size is what the group will add to its segment.
func (g *Group) Size() int { return len(g.bytes[mainSide]) }

// Mark is how much a group held.
type Mark [sides]int

// Mark returns the state that Truncate goes back to.
func (g *Group) Mark() Mark { return Mark{len(g.bytes[mainSide]), len(g.bytes[witnessSide])} }

// Truncate drops the records that were added after a Mark.
func (g *Group) Truncate(m Mark) {
	for side := range g.bytes {
		g.bytes[side] = g.bytes[side][:m[side]]
	}
}

// Add appends a record. One that guards access is synced on both sides.
func (g *Group) Add(head, body []byte, bodySum uint32, guards bool) {
	var header [HeaderSize]byte
	binary.BigEndian.PutUint64(header[markerAt:], g.start.Marker)
	binary.BigEndian.PutUint32(header[offsetAt:], g.End().Offset)
	binary.BigEndian.PutUint32(header[bodySizeAt:], uint32(len(body)))
	binary.BigEndian.PutUint32(header[bodySumAt:], bodySum)

	start := len(g.bytes[witnessSide])
	witness := append(g.bytes[witnessSide], header[:]...)
	witness = g.vault.SealRecord(witness, head, witness[start:start+headSizeAt])
	f := frame{witness[start:][:HeaderSize], witness[start+HeaderSize:]}
	headSize := uint32(len(f.head))
	if g.Size() == 0 {
		headSize |= startsGroup
	}
	binary.BigEndian.PutUint32(f.header[headSizeAt:], headSize)
	binary.BigEndian.PutUint32(f.header[sumAt:], sumOf(f.header, f.head))

	g.bytes = [sides][]byte{append(append(append(g.bytes[mainSide], f.header...), body...), f.head...), witness}
	g.guards = g.guards || guards
}

// head is the segment that is being appended to. A run starts one of its own, so that no file is
// written to again once a crash has torn it or a checkpoint has linked it.
type head struct {
	number uint32
	files  [sides]vfs.File
	// The segment has had so many appends, which end at size. Zeros follow them up to padded.
	appends      int
	size, padded int64
}

// A sync of blocks that exist takes half as long as one that must record new blocks too, so a busy
// segment is padded with zeros ahead of its records.
const (
	busyAppends  = 64
	paddingBytes = 1 << 20
)

const writeBackBytes = 256 << 10

var padding [paddingBytes]byte

func (h *head) pad(groupSize int) {
	h.appends, h.size = h.appends+1, h.size+int64(groupSize)
	if h.size > h.padded && h.appends > busyAppends && groupSize < paddingBytes/8 {
		// Without room for it, appends are only slower.
		n, _ := h.files[mainSide].WriteAt(padding[:], h.size)
		h.padded = h.size + int64(n)
	}
}

// Append makes a group durable, and then tells the witness. After a failure nothing more may be
// appended, since what the files hold is unknown.
func (j *Journal) Append(g *Group) error {
	if j.head == nil || j.head.number != g.start.Segment {
		if err := j.roll(g.start); err != nil {
			return err
		}
	}
	for side, file := range j.head.files {
		rest := g.bytes[side]
		// A write can be repeated, unlike a sync, after whose failure the kernel may have dropped the data.
		err := j.space.WithRoom(func() error {
			n, err := file.Write(rest)
			rest = rest[n:]
			return err
		})
		if err == nil && side == mainSide {
			j.head.pad(g.Size())
		}
		if err == nil && (side == mainSide || g.guards) {
			err = file.SyncData()
		}
		if err != nil {
			return err
		}
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	j.roster.Segments[len(j.roster.Segments)-1].Size = g.End().Offset
	return nil
}

// roll seals the head and starts the next one.
func (j *Journal) roll(start Cursor) error {
	if err := j.syncHead(); err != nil {
		return err
	}
	j.head = &head{number: start.Segment}
	for side, dir := range j.dirs {
		err := j.space.WithRoom(func() (err error) {
			j.head.files[side], err = dir.FS.Create(dir.Path(segmentName(start.Segment)), vfs.WriteCategoryUnspecified)
			return err
		})
		if err := errors.Join(err, j.space.WithRoom(dir.Sync)); err != nil {
			return err
		}
	}
	// Writing the witness back as it grows leaves little for the sync that ends the segment.
	j.head.files[witnessSide] = vfs.NewSyncingFile(j.head.files[witnessSide], vfs.SyncingFileOptions{BytesPerSync: writeBackBytes, NoSyncOnClose: true})
	return j.changeRoster(func(r *roster) {
		r.sealAll()
		r.Segments, r.Next = append(r.Segments, Segment{Number: start.Segment, Marker: start.Marker, Open: true}), start.Segment+1
	})
}

func (r *roster) sealAll() {
	for i := range r.Segments {
		r.Segments[i].Open = false
	}
}

// Seal records where the journal ends, after the last Append.
func (j *Journal) Seal() error {
	if j.head == nil {
		return nil
	}
	if err := j.syncHead(); err != nil {
		return err
	}
	return j.changeRoster((*roster).sealAll)
}

func (j *Journal) syncHead() error {
	if j.head == nil {
		return nil
	}
	defer j.closeHead()
	// Padding that stays is never read.
	if file, ok := j.head.files[mainSide].(interface{ Truncate(int64) error }); ok && j.head.padded > j.head.size {
		_ = file.Truncate(j.head.size)
	}
	return j.head.files[witnessSide].SyncData()
}

func (j *Journal) closeHead() {
	if j.head == nil {
		return
	}
	for _, file := range j.head.files {
		if file != nil {
			fault.CloseQuietly(file)
		}
	}
	j.head = nil
}
