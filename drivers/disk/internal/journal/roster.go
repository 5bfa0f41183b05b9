package journal

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"slices"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
)

const (
	rosterFile     = "roster"
	maxRosterBytes = 256 << 20
	rosterSumSize  = 4
)

// Segment is one file of the journal.
type Segment struct {
	Number uint32 `json:"number"`
	// Marker starts each of its records. It is random, and never leaves the folder.
	Marker uint64 `json:"marker"`
	// Size is where its last record ends. The roster does not know that of an Open one.
	Size uint32 `json:"size"`
	Open bool   `json:"open,omitempty"`
}

// roster tells a segment that was cleaned from one that is lost. Each side has a copy.
type roster struct {
	// Generation tells the newer of two copies.
	Generation uint64 `json:"generation"`
	// Next is the number of the next segment.
	Next     uint32    `json:"next"`
	Segments []Segment `json:"segments"`
	// Cleaned are segments whose files are still to be deleted.
	Cleaned []uint32 `json:"cleaned,omitempty"`
	History History  `json:"history"`
}

func (r roster) find(number uint32) (at int, found bool) {
	return slices.BinarySearchFunc(r.Segments, number, func(s Segment, n uint32) int { return int(int64(s.Number) - int64(n)) })
}

func (j *Journal) encodeRoster(r roster) []byte {
	stored := j.vault.SealRecord(nil, fault.Must(json.Marshal(r)), []byte(rosterFile))
	return binary.BigEndian.AppendUint32(stored, j.rosterSum(stored))
}

// rosterSum takes in the store's id, so that another store's roster counts as damage.
func (j *Journal) rosterSum(stored []byte) uint32 {
	return Sum(slices.Concat([]byte(j.storeID), stored))
}

var errBadRoster = errors.New("it fails its checksum")

func (j *Journal) decodeRoster(raw []byte) (r roster, err error) {
	end := len(raw) - rosterSumSize
	if end < 0 || j.rosterSum(raw[:end]) != binary.BigEndian.Uint32(raw[end:]) {
		return r, errBadRoster
	}
	text, err := j.vault.OpenRecord(raw[:end], []byte(rosterFile))
	if err != nil {
		return r, err
	}
	return r, json.NewDecoder(bytes.NewReader(text)).Decode(&r)
}

// loadRoster takes the newer of the sound copies. With none, the generation stays 0.
func (j *Journal) loadRoster() error {
	var found [sides]roster
	var flaws [sides]error
	for side, dir := range j.dirs {
		raw, err := dir.Read(rosterFile, maxRosterBytes)
		switch {
		case fault.IsMissing(err):
			flaws[side] = errors.New("it is missing")
		case fault.IsDamage(err):
			flaws[side] = err
		case err != nil:
			return err
		default:
			found[side], flaws[side] = j.decodeRoster(raw)
		}
		if flaws[side] == nil && found[side].Generation > j.roster.Generation {
			j.roster = found[side]
		}
	}
	for side := range j.dirs {
		// The copies are written in turn, so a crash can leave the second one a step behind.
		if flaws[side] == nil && found[side].Generation+uint64(side) < j.roster.Generation {
			flaws[side] = errors.New("it is out of date")
		}
		if flaws[side] != nil {
			j.RosterHarms = append(j.RosterHarms, folder.Harm{File: dirNames[side] + "/" + rosterFile, Detail: flaws[side].Error()})
		}
		j.unsaved = j.unsaved || flaws[side] != nil || found[side].Generation != j.roster.Generation
	}
	return nil
}

// changeRoster saves an edit on both sides, and only then lets it be seen.
func (j *Journal) changeRoster(edit func(*roster)) error {
	j.savingMu.Lock()
	defer j.savingMu.Unlock()
	j.mu.Lock()
	// A save that fails may have reached one side, so its number is not used again.
	j.roster.Generation++
	next := j.roster
	next.Segments, next.Cleaned = slices.Clone(next.Segments), slices.Clone(next.Cleaned)
	j.mu.Unlock()
	edit(&next)
	text := j.encodeRoster(next)
	for _, dir := range j.dirs {
		if err := j.space.WithRoom(func() error { return dir.Replace(rosterFile, folder.Text(text)) }); err != nil {
			return err
		}
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	edit(&j.roster)
	return nil
}
