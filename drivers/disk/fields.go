package disk

import (
	"encoding/binary"
	"fmt"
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

var errShortRecord = fmt.Errorf("a record is cut short: %w", errIndexDamaged)

// fields reads a record from its start, and remembers if it ended too soon.
type fields struct {
	rest []byte
	err  error
}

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

func (f *fields) text() string { return string(f.bytes(f.number())) }

func (f *fields) bytes(n uint64) []byte {
	if n > uint64(len(f.rest)) {
		f.err = errShortRecord
		return nil
	}
	taken := f.rest[:n]
	f.rest = f.rest[n:]
	return taken
}
