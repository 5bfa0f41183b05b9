package journal

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
)

// findEnd tells a torn end from a lost one, in a segment that was never sealed. Whatever the
// witness has was synced. Past that, a flaw is damage only if a later group follows it.
func (j *Journal) findEnd(s Segment) (end uint32, err error) {
	err = j.withReaders(s, func(main, witness *frameReader) error {
		// Both files are durable before the roster lists them, so this is a Hole, of at least one record.
		if main.missing && witness.missing {
			end = HeaderSize
			return nil
		}
		for f, found := witness.scan(); found; f, found = witness.scan() {
			end = max(end, f.end())
		}
		main.next = int64(end)
		for f, found := main.scan(); found; f, found = main.scan() {
			if f.startsGroup() {
				end = f.offset()
			}
			if f.offset() == end && main.bodyIsSound(f) {
				end = f.end()
			}
		}
		return nil
	})
	return end, err
}

// readMarker returns the marker of a file that no roster describes, or 0 if its first record is unsound.
func readMarker(dir folder.Folder, name string, isWitness bool) (uint64, error) {
	r, done := openReader(dir, name, 0, isWitness)
	copy(r.marker[:], r.read(0, offsetAt))
	if _, length := r.frameAt(0); length == 0 {
		return 0, done()
	}
	return binary.BigEndian.Uint64(r.marker[:]), done()
}

// adoptUnlisted takes in the segments that are newer than the roster. A segment is listed before it
// is written to, so there are some only if both copies of the roster are lost or old.
func (j *Journal) adoptUnlisted() error {
	markers := map[uint32]uint64{}
	for side, dir := range j.dirs {
		names, err := dir.List()
		if err != nil {
			return err
		}
		for _, name := range names {
			if number, ok := parseSegmentName(name); ok && number >= j.roster.Next && markers[number] == 0 {
				if markers[number], err = readMarker(dir, name, side == witnessSide); err != nil {
					return err
				}
			}
		}
	}
	for _, number := range slices.Sorted(maps.Keys(markers)) {
		if markers[number] != 0 {
			j.roster.Segments = append(j.roster.Segments, Segment{Number: number, Marker: markers[number], Open: true})
			j.Guessed, j.roster.Next = true, number+1
		}
	}
	return nil
}

// Suspects returns the segments that need an Audit before they are trusted: one that a crash left
// open, and those with a file that is missing or too short. It reads none of them.
func (j *Journal) Suspects() (suspects []Segment) {
	for _, s := range j.Segments() {
		main, mainErr := j.root.FS.Stat(j.dirs[mainSide].Path(segmentName(s.Number)))
		witness, witnessErr := j.root.FS.Stat(j.dirs[witnessSide].Path(segmentName(s.Number)))
		if s.Open || mainErr != nil || witnessErr != nil || main.Size() < int64(s.Size) || witness.Size() == 0 {
			suspects = append(suspects, s)
		}
	}
	return suspects
}

// Recover readies the journal for Append: it seals what was left open, and mends the roster.
func (j *Journal) Recover() error {
	j.closeHead()
	if err := j.makeDirs(); err != nil {
		return err
	}
	for _, s := range j.Segments() {
		if !s.Open {
			continue
		}
		j.unsaved = true
		if err := j.settle(s); err != nil {
			return err
		}
	}
	if j.unsaved {
		if err := j.changeRoster((*roster).sealAll); err != nil {
			return err
		}
	}
	j.unsaved = false
	return nil
}

// settle makes a segment durable and its witness whole. After a kill, either may be in memory only.
func (j *Journal) settle(s Segment) error {
	for _, dir := range j.dirs {
		if err := syncFile(dir, segmentName(s.Number)); err != nil {
			return err
		}
	}
	var lag *folder.Harm
	err := j.withReaders(s, func(_, witness *frameReader) (err error) {
		lag, err = audit(s, witnessSide, witness, Unpaced)
		return err
	})
	if err != nil || lag == nil {
		return err
	}
	return j.RewriteWitness(s)
}

func syncFile(dir folder.Folder, name string) error {
	if exists, err := dir.Has(name); !exists {
		return err
	}
	file, err := dir.FS.OpenReadWrite(dir.Path(name), "")
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// RewriteWitness makes a segment's witness anew from what both sides hold. It fails with a Hole,
// and changes nothing, if that is not everything.
func (j *Journal) RewriteWitness(s Segment) error {
	return j.space.WithBallast(func() error { return j.writeWitness(s, j.dirs[witnessSide], false) })
}

func (j *Journal) writeWitness(s Segment, to folder.Folder, evenWithHoles bool) error {
	return to.Replace(segmentName(s.Number), func(file io.Writer) error {
		out := bufio.NewWriterSize(file, readAhead)
		holes, err := j.eachFrame(s, 0, func(f frame) error {
			_, _ = out.Write(f.header) // a failure stays with out
			_, err := out.Write(f.head)
			return err
		})
		if err == nil && len(holes) > 0 && !evenWithHoles {
			return holes[0]
		}
		return errors.Join(err, out.Flush())
	})
}

// ScanStray visits the records with sound bodies in a segment that is no part of the journal.
func (j *Journal) ScanStray(dir folder.Folder, name string, visit func(head, body []byte) error) error {
	marker, err := readMarker(dir, name, false)
	if marker == 0 {
		return err
	}
	r, done := openReader(dir, name, marker, false)
	for f, found := r.scan(); found && err == nil; f, found = r.scan() {
		if head, sealErr := j.vault.OpenRecord(f.head, f.header[:headSizeAt]); sealErr == nil && r.bodyIsSound(f) {
			err = visit(head, r.body)
		}
	}
	return errors.Join(err, done())
}
