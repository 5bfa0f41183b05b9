package journal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
)

// Record is one whole change. Head is valid only while it is being visited.
type Record struct {
	Body
	Head []byte
	// End is where the next record starts.
	End Cursor
}

// Hole is a part of a segment whose records are on neither side.
type Hole struct {
	Place
	End uint32
}

func (h Hole) Error() string {
	return fmt.Sprintf("the changes in bytes %d to %d of %s/%s can be read neither there nor in %s/",
		h.Offset, h.End, folder.JournalDir, segmentName(h.Segment), folder.WitnessDir)
}

// openReader reads a missing file as an empty one.
func openReader(dir folder.Folder, name string, marker uint64, isWitness bool) (r *frameReader, done func() error) {
	r = &frameReader{file: bytes.NewReader(nil), isWitness: isWitness}
	binary.BigEndian.PutUint64(r.marker[:], marker)
	file, err := dir.FS.Open(dir.Path(name))
	if err != nil {
		if r.missing = fault.IsMissing(err) || fault.IsDamage(err); !r.missing {
			r.err = err
		}
		return r, func() error { return fault.Unavailable(r.err) }
	}
	if stat, err := file.Stat(); err != nil {
		r.err = err
	} else {
		r.file, r.size = file, stat.Size()
	}
	return r, func() error {
		fault.CloseQuietly(file)
		return fault.Unavailable(r.err)
	}
}

// withReaders fails if a file could not be read for a reason other than damage.
func (j *Journal) withReaders(s Segment, use func(main, witness *frameReader) error) error {
	main, mainDone := openReader(j.dirs[mainSide], segmentName(s.Number), s.Marker, false)
	witness, witnessDone := openReader(j.dirs[witnessSide], segmentName(s.Number), s.Marker, true)
	err := use(main, witness)
	return errors.Join(err, mainDone(), witnessDone())
}

// eachFrame goes by the witness, which is a fraction of the size, and fills its gaps from the segment.
func (j *Journal) eachFrame(s Segment, from uint32, visit func(frame) error) (holes []Hole, err error) {
	at := from
	take := func(f frame) error {
		if f.offset() > at {
			holes = append(holes, Hole{Place{s.Number, at}, f.offset()})
		}
		at = f.end()
		return visit(f)
	}
	err = j.withReaders(s, func(main, witness *frameReader) error {
		fill := func(end uint32) error {
			for main.next = int64(at); at < end; {
				f, found := main.scan()
				if !found || f.end() > end {
					break
				}
				if err := take(f); err != nil {
					return err
				}
			}
			return nil
		}
		for at < s.Size {
			f, found := witness.scan()
			if !found || f.end() > s.Size {
				break
			}
			if f.offset() < at {
				continue
			}
			if err := fill(f.offset()); err != nil {
				return err
			}
			if err := take(f); err != nil {
				return err
			}
		}
		return fill(s.Size)
	})
	if at < s.Size {
		holes = append(holes, Hole{Place{s.Number, at}, s.Size})
	}
	return holes, err
}

// Scan visits a segment's records from an offset on, and returns the parts that are lost.
func (j *Journal) Scan(s Segment, from uint32, visit func(Record) error) ([]Hole, error) {
	var unsealed []Hole
	holes, err := j.eachFrame(s, from, func(f frame) error {
		place := Place{s.Number, f.offset()}
		head, err := j.vault.OpenRecord(f.head, f.header[:headSizeAt])
		if err != nil {
			unsealed = append(unsealed, Hole{place, f.end()})
			return nil
		}
		return visit(Record{Body{place, f.field(bodySizeAt), f.field(bodySumAt)}, head, Cursor{Place{s.Number, f.end()}, s.Marker}})
	})
	return append(holes, unsealed...), err
}

// Holes returns the parts of the whole journal that are lost.
func (j *Journal) Holes() (all []Hole, err error) {
	for _, s := range j.Segments() {
		holes, err := j.Scan(s, 0, func(Record) error { return nil })
		if err != nil {
			return nil, err
		}
		all = append(all, holes...)
	}
	return all, nil
}

// Verdict is what is wrong with each side of a segment, if anything.
type Verdict struct {
	Main, Witness *folder.Harm
	// WitnessMayBeTorn is set where a crash could have done that harm: an open witness is not synced.
	WitnessMayBeTorn bool
}

// Unpaced is the step of an Audit that nothing holds back.
func Unpaced(int) error { return nil }

// Audit reads both sides of a segment whole, and tells step of each record's size.
func (j *Journal) Audit(s Segment, step func(bytes int) error) (v Verdict, err error) {
	err = j.withReaders(s, func(main, witness *frameReader) (err error) {
		if v.Main, err = audit(s, mainSide, main, step); err == nil {
			v.Witness, err = audit(s, witnessSide, witness, step)
		}
		v.WitnessMayBeTorn = v.Witness != nil && s.Open && !witness.missing
		return err
	})
	return v, err
}

func audit(s Segment, side int, r *frameReader, step func(bytes int) error) (*folder.Harm, error) {
	var sound uint32
	for at := uint32(0); at < s.Size; {
		f, found := r.scan()
		if !found || f.end() > s.Size {
			break
		}
		if f.offset() >= at && (r.isWitness || r.bodyIsSound(f)) {
			sound, at = sound+f.end()-f.offset(), f.end()
		}
		if err := step(HeaderSize + len(r.body) + len(f.head)); err != nil {
			return nil, err
		}
	}
	harm := &folder.Harm{File: dirNames[side] + "/" + segmentName(s.Number)}
	switch {
	case sound == s.Size:
		return nil, nil
	case r.size == 0:
		harm.Detail = "it is missing or empty"
	default:
		harm.Detail = fmt.Sprintf("it lacks the records of %d of the segment's %d bytes", s.Size-sound, s.Size)
	}
	return harm, nil
}
