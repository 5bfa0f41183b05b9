package journal

import (
	"crypto/rand"
	"slices"
)

const (
	// EpochChars is the length of an epoch's id.
	EpochChars = 8
	maxEpochs  = 1024
)

// History is what the store must remember though the records that showed it are gone.
type History struct {
	// LastChange is no higher than the number of the newest change.
	LastChange uint64  `json:"lastChange"`
	Epochs     []Epoch `json:"epochs"`
	// Losses counts the repairs that found changes lost. The last one left the store at LossAt.
	Losses int    `json:"losses,omitempty"`
	LossAt uint64 `json:"lossAt,omitempty"`
	Doubt  *Doubt `json:"doubt,omitempty"`
}

// Epoch is the changes of one run, from First on. A copy of the folder goes on in an epoch of its
// own, so a number and its epoch name one change for good.
type Epoch struct {
	ID    string `json:"id"`
	First uint64 `json:"first"`
}

// Doubt says whose records of access may have been among the lost changes.
type Doubt struct {
	Spans []PathSpan `json:"spans"`
	// Reopened are the buckets, sorted, on which the operator has decided since.
	Reopened []string `json:"reopened,omitempty"`
}

// PathSpan is the paths from From up to, and not including, To. Its bounds need not be text.
type PathSpan struct {
	From []byte `json:"from"`
	To   []byte `json:"to"`
}

// EveryPath holds them all, since UTF-8 lacks the byte 0xff.
var EveryPath = PathSpan{To: []byte{0xff}}

// SpanOf holds one path.
func SpanOf(path string) PathSpan { return PathSpan{[]byte(path), []byte(path + "\x00")} }

// OnlyPath undoes SpanOf.
func (s PathSpan) OnlyPath() (path string, ok bool) {
	return string(s.From), string(s.To) == string(s.From)+"\x00"
}

// Holds reports whether path is in the span.
func (s PathSpan) Holds(path string) bool { return string(s.From) <= path && path < string(s.To) }

// FirstHistory is that of a store whose changes so far go by the start of its id.
func FirstHistory(storeID string) History {
	return History{Epochs: []Epoch{{ID: storeID[:min(len(storeID), EpochChars)]}}}
}

// BeginEpoch gives the changes from first on a new id.
func (h *History) BeginEpoch(first uint64) {
	earlier := slices.DeleteFunc(slices.Clone(h.Epochs), func(e Epoch) bool { return e.First >= first })
	h.Epochs = append(earlier[max(len(earlier)-maxEpochs+1, 0):], Epoch{rand.Text()[:EpochChars], first})
}

// EpochOf returns the id of a change's epoch, or "" if that is forgotten.
func (h History) EpochOf(change uint64) string {
	for _, e := range slices.Backward(h.Epochs) {
		if e.First <= change {
			return e.ID
		}
	}
	return ""
}
