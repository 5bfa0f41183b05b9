package index

import (
	"encoding/binary"
	"fmt"

	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
)

func appendNumbers(b []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		b = binary.AppendUvarint(b, n)
	}
	return b
}

func appendText(b []byte, text string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(text))), text...)
}

func appendPlace(b []byte, p journal.Place) []byte {
	return appendNumbers(b, uint64(p.Segment), uint64(p.Offset))
}

func flagIf(set bool, flag uint64) uint64 {
	if set {
		return flag
	}
	return 0
}

var errShortRecord = fmt.Errorf("a record is cut short: %w", fault.ErrIndex)

// fields reads a record from its start, and remembers if it ended too soon.
type fields struct {
	rest []byte
	err  error
}

// hasMore is false where a record of format 1 ends.
func (f *fields) hasMore() bool { return len(f.rest) > 0 }

func (f *fields) number() uint64 {
	n, width := binary.Uvarint(f.rest)
	if width <= 0 {
		f.err = errShortRecord
		return 0
	}
	f.rest = f.rest[width:]
	return n
}

func (f *fields) count() int64 { return int64(f.number()) }

func (f *fields) word() uint32 { return uint32(f.number()) }

func (f *fields) place() journal.Place { return journal.Place{Segment: f.word(), Offset: f.word()} }

func (f *fields) text() string { return string(f.bytes(f.number())) }

func (f *fields) id() (id content.ID) {
	copy(id[:], f.bytes(uint64(len(id))))
	return id
}

func (f *fields) bytes(n uint64) []byte {
	if n > uint64(len(f.rest)) {
		f.err = errShortRecord
		return nil
	}
	taken := f.rest[:n]
	f.rest = f.rest[n:]
	return taken
}
