package index

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
)

// Slot returns a small content of format 1, as it is stored.
func (x *Index) Slot(slot uint64) ([]byte, error) {
	stored, found, err := lookup(x.db, slotKey(slot), cloned)
	if err == nil && !found {
		err = fault.ErrContentGone
	}
	return stored, err
}

// A log of Pebble's is chunks that never cross a block. Each starts with its checksum, its length,
// its kind, the log's number, and how much of the log was synced when it was written.
const (
	logSuffix, logBlock                           = ".log", 32 << 10
	lengthAt, kindAt, numberAt, syncedAt, chunkAt = 4, 6, 7, 11, 19
	firstKind, lastKind                           = 9, 12
	checksumDelta                                 = 0xa282ead8
)

// HarmedLog returns the newest log of format 1 if it has a flaw that later chunks show to have been
// synced. Pebble takes that for a torn end unless they are in another block, and drops them unsaid.
func (x *Index) HarmedLog() (name string, err error) {
	names, err := x.dir.List()
	names = slices.DeleteFunc(names, func(name string) bool { return !strings.HasSuffix(name, logSuffix) })
	if err != nil || len(names) == 0 {
		return "", err
	}
	numberOf := func(name string) int {
		number, _ := strconv.Atoi(strings.TrimSuffix(name, logSuffix))
		return number
	}
	name = slices.MaxFunc(names, func(a, b string) int { return numberOf(a) - numberOf(b) })
	log, err := x.dir.Read(name, math.MaxInt64)
	if err != nil {
		return "", err
	}
	flaw := -1
	for at := 0; at+chunkAt <= len(log); {
		room := logBlock - at%logBlock
		length, synced := chunkOf(log[at:min(at+room, len(log))], uint32(numberOf(name)))
		switch {
		case room < chunkAt:
			at += room
		case length == 0 && flaw < 0:
			flaw = at
		case length == 0:
			at++
		case flaw >= 0 && synced > uint64(flaw):
			return name, nil
		default:
			at += length
		}
	}
	return "", nil
}

// chunkOf returns the length of the sound chunk that b starts with, or 0.
func chunkOf(b []byte, logNumber uint32) (length int, synced uint64) {
	le := binary.LittleEndian
	if len(b) < chunkAt || b[kindAt] < firstKind || b[kindAt] > lastKind || le.Uint32(b[numberAt:]) != logNumber {
		return 0, 0
	}
	length = chunkAt + int(le.Uint16(b[lengthAt:]))
	if length > len(b) || bits.RotateLeft32(journal.Sum(b[kindAt:length]), -15)+checksumDelta != le.Uint32(b) {
		return 0, 0
	}
	return length, le.Uint64(b[syncedAt:])
}
