package journal

import (
	"cmp"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
)

// CopyTo gives another folder this journal as Open found it. A hub may have gone on since.
func (j *Journal) CopyTo(target *folder.Claim, copier *folder.Copier) error {
	twin := newJournal(target, j.space)
	if err := twin.makeDirs(); err != nil {
		return err
	}
	for _, s := range j.Segments() {
		name := segmentName(s.Number)
		var err error
		if s.Open {
			err = cmp.Or(
				ignoreMissing(copier.CopyStart(j.dirs[mainSide].Path(name), twin.dirs[mainSide], name, int64(s.Size))),
				j.writeWitness(s, twin.dirs[witnessSide], true))
		} else {
			for side, dir := range j.dirs {
				err = cmp.Or(err, ignoreMissing(copier.Link(dir.Path(name), twin.dirs[side], name)))
			}
		}
		if err != nil {
			return err
		}
	}
	return twin.changeRoster(func(r *roster) {
		r.Next, r.Segments, r.History = j.Next(), j.Segments(), j.History()
		r.sealAll()
	})
}

// ignoreMissing lets the copy of a harmed journal be made, and have the same harm.
func ignoreMissing(err error) error {
	if fault.IsMissing(err) {
		return nil
	}
	return err
}
