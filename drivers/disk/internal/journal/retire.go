package journal

import (
	"errors"
	"slices"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
)

// Retire takes segments out of the journal, once all that is needed of them is appended again.
// Tidy deletes the files of the cleaned ones, and sets aside those of the harmed.
func (j *Journal) Retire(cleaned, harmed []uint32, lastChange uint64) error {
	err := j.changeRoster(func(r *roster) {
		r.Segments = slices.DeleteFunc(r.Segments, func(s Segment) bool {
			return slices.Contains(cleaned, s.Number) || slices.Contains(harmed, s.Number)
		})
		r.Cleaned, r.History.LastChange = append(r.Cleaned, cleaned...), lastChange
	})
	j.mu.Lock()
	defer j.mu.Unlock()
	for _, number := range slices.Concat(cleaned, harmed) {
		if file := j.readers[number]; file != nil {
			fault.CloseQuietly(file)
			delete(j.readers, number)
		}
	}
	return err
}

// Strays returns the files of segments that are no longer in the journal, and were not cleaned.
func (j *Journal) Strays() ([]string, error) {
	_, strays, err := j.leftovers()
	return strays, err
}

func (j *Journal) leftovers() (cleaned, strays []string, err error) {
	for _, dir := range j.dirs {
		names, err := dir.List()
		if err != nil {
			return nil, nil, err
		}
		j.mu.RLock()
		for _, name := range names {
			number, ok := parseSegmentName(name)
			switch _, listed := j.roster.find(number); {
			case !ok || listed || number >= j.roster.Next:
			case slices.Contains(j.roster.Cleaned, number):
				cleaned = append(cleaned, dir.Path(name))
			default:
				strays = append(strays, dir.Path(name))
			}
		}
		j.mu.RUnlock()
	}
	return cleaned, strays, nil
}

// Tidy deletes the files of cleaned segments, and sets aside the Strays. It returns where those are
// now. Call it from the goroutine that calls Retire.
func (j *Journal) Tidy() (setAside []string, err error) {
	cleaned, strays, err := j.leftovers()
	if err != nil || len(cleaned)+len(strays) == 0 || j.root.IsPinned() {
		return nil, err
	}
	for _, path := range cleaned {
		err = errors.Join(err, j.root.FS.Remove(path))
	}
	if err := errors.Join(err, j.dirs[mainSide].Sync(), j.dirs[witnessSide].Sync()); err != nil {
		return nil, err
	}
	j.mu.Lock()
	j.roster.Cleaned = nil
	j.mu.Unlock()
	for _, path := range strays {
		now, err := j.root.SetAside(path)
		if err != nil {
			return setAside, err
		}
		setAside = append(setAside, now)
	}
	return setAside, nil
}
