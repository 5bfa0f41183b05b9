package journal

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/vault"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// sample is a journal of one open segment, as a kill leaves it.
type sample struct {
	claim *folder.Claim
	space *folder.Space
	// written maps each record's offset to its head and body.
	written map[uint32][2]string
	end     uint32
}

const sampleMarker = 0x0123456789abcdef

// newSample writes each list of bodies as one group.
func newSample(t *testing.T, v *vault.Vault, groups ...[]string) *sample {
	s := &sample{claim: &folder.Claim{Folder: folder.Folder{FS: vfs.NewMem(), Root: "/"}, Vault: v}, written: map[uint32][2]string{}}
	s.space = folder.NewSpace(s.claim.Folder, 0, slog.New(slog.DiscardHandler))
	kit.Check(t, Create(s.claim, s.space, 1, History{}))
	j := s.open(t)
	g, next := j.NewGroup(), Cursor{Place{Segment: 1}, sampleMarker}
	for _, bodies := range groups {
		g.Reset(next)
		for _, body := range bodies {
			head := fmt.Sprint("head ", len(s.written))
			s.written[g.End().Offset] = [2]string{head, body}
			g.Add([]byte(head), []byte(body), Sum([]byte(body)), false)
		}
		next = g.End()
		kit.Check(t, j.Append(g))
	}
	s.end = next.Offset
	return s
}

func (s *sample) open(t *testing.T) *Journal {
	j, err := Open(s.claim, s.space)
	kit.Check(t, err)
	t.Cleanup(j.Close)
	return j
}

func (s *sample) change(t *testing.T, side int, change func([]byte) []byte) {
	dir := s.claim.Sub(dirNames[side])
	kit.Check(t, dir.Write(segmentName(1), folder.Text(change(fault.Must(dir.Read(segmentName(1), 1<<20))))))
}

func emptied([]byte) []byte { return nil }

// read fails if the journal yields anything that was not written, or passes over anything unsaid.
func (s *sample) read(t *testing.T) (records int, holes []Hole) {
	j := s.open(t)
	segment, covered := j.Segments()[0], uint32(0)
	holes, err := j.Scan(segment, 0, func(r Record) error {
		want := s.written[r.Offset]
		if body, err := j.ReadBody(r.Body); string(r.Head) != want[0] || (err == nil && string(body) != want[1]) || (err != nil && !fault.IsDamage(err)) {
			t.Fatalf("at %d stands %q with %q, want %q: %v", r.Offset, r.Head, body, want, err)
		}
		records, covered = records+1, covered+r.End.Offset-r.Offset
		return nil
	})
	kit.Check(t, err)
	for _, hole := range holes {
		covered += hole.End - hole.Offset
	}
	if _, err := j.Audit(segment, Unpaced); err != nil || covered != segment.Size {
		t.Fatalf("%d of %d bytes are accounted for: %v", covered, segment.Size, err)
	}
	return records, holes
}

var sampleGroups = [][]string{{"one", ""}, {strings.Repeat("long", 40)}, {"four", "five"}}

func TestAnyFlipOrCutOnOneSideLosesNoRecord(t *testing.T) {
	for _, v := range []*vault.Vault{nil, vault.New(&vault.Key{1})} {
		for side := range sides {
			for at := range int(newSample(t, v, sampleGroups...).end) {
				for _, harm := range []func([]byte) []byte{
					func(b []byte) []byte { b[at%len(b)] ^= 1 << (at % 8); return b },
					func(b []byte) []byte { return b[:at%len(b)] },
				} {
					s := newSample(t, v, sampleGroups...)
					s.change(t, side, harm)
					j := s.open(t)
					verdict := fault.Must(j.Audit(j.Segments()[0], Unpaced))
					if records, holes := s.read(t); records != 5 || holes != nil || (verdict.Main != nil) != (side == mainSide) || (verdict.Witness != nil) != (side == witnessSide) {
						t.Fatalf("side %d at %d: %d records, holes %v, verdict %+v", side, at, records, holes, verdict)
					}
				}
			}
		}
	}
}

func TestWithoutAWitnessOnlyTheLastGroupCanBeTorn(t *testing.T) {
	for flaw, want := range map[string]struct{ records, holes int }{"head 0": {4, 1}, "longlong": {5, 0}, "four": {3, 0}, "head 4": {4, 0}} {
		s := newSample(t, nil, sampleGroups...)
		s.change(t, witnessSide, emptied)
		s.change(t, mainSide, func(b []byte) []byte { b[bytes.Index(b, []byte(flaw))] ^= 1; return b })
		if records, holes := s.read(t); records != want.records || len(holes) != want.holes {
			t.Errorf("with a flaw in %q: %d records and the holes %v", flaw, records, holes)
		}
	}
}

func TestAStoredSegmentDoesNotPassForRecords(t *testing.T) {
	inner := fault.Must(newSample(t, nil, sampleGroups...).claim.Sub(folder.JournalDir).Read(segmentName(1), 1<<20))
	s := newSample(t, nil, []string{string(inner)}, []string{"after"})
	s.change(t, witnessSide, emptied)
	s.change(t, mainSide, func(b []byte) []byte { b[0] ^= 1; return b })
	if records, holes := s.read(t); records != 1 || len(holes) != 1 {
		t.Errorf("got %d records and the holes %v", records, holes)
	}
}

// FuzzReader lays any bytes over each side of a segment, and cuts it anywhere.
func FuzzReader(f *testing.F) {
	marker := binary.BigEndian.AppendUint64(nil, sampleMarker)
	f.Add([]byte{0xff}, []byte{}, uint16(3), uint16(0), uint16(999), uint16(999), false)
	f.Add(append(marker, bytes.Repeat([]byte{0xff}, 40)...), marker, uint16(37), uint16(34), uint16(999), uint16(50), false)
	f.Add(make([]byte, 200), make([]byte, 60), uint16(20), uint16(10), uint16(300), uint16(999), true)
	f.Fuzz(func(t *testing.T, main, witness []byte, mainAt, witnessAt, mainSize, witnessSize uint16, encrypted bool) {
		var v *vault.Vault
		if encrypted {
			v = vault.New(&vault.Key{1})
		}
		s := newSample(t, v, sampleGroups...)
		overlay := func(patch []byte, at, size uint16) func([]byte) []byte {
			return func(b []byte) []byte {
				start := int(at) % len(b)
				b = slices.Concat(b[:start], patch, b[min(start+len(patch), len(b)):])
				return b[:min(int(size), len(b))]
			}
		}
		s.change(t, mainSide, overlay(main, mainAt, mainSize))
		s.change(t, witnessSide, overlay(witness, witnessAt, witnessSize))
		s.read(t)
	})
}
