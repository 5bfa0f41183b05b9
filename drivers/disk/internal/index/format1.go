package index

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"math/bits"
	"strconv"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/record"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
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
	sector                                        = 512
	checksumDelta                                 = 0xa282ead8
)

// LogLoss says how the newest log of format 1 is harmed, if it is. Pebble takes each of these for a
// clean or a torn end, and drops the changes unsaid.
func (x *Index) LogLoss(stored folder.Folder) (loss, err error) {
	names, err := x.dir.List()
	oldestNeeded, manifestErr := x.oldestNeededLog()
	if err = cmp.Or(err, manifestErr); err != nil {
		return nil, err
	}
	var newest uint64
	for _, name := range names {
		if digits, isLog := strings.CutSuffix(name, logSuffix); isLog {
			number, _ := strconv.ParseUint(digits, 10, 64)
			newest = max(newest, number)
		}
	}
	if newest < max(oldestNeeded, 1) {
		return fmt.Errorf("the newest %s file of %s/ is missing, with the changes in it", logSuffix, folder.IndexDir), nil
	}
	name := fmt.Sprintf("%06d%s", newest, logSuffix)
	log, err := x.dir.Read(name, math.MaxInt64)
	file, statErr := stored.FS.Stat(x.dir.Path(name))
	if err = cmp.Or(err, statErr); err == nil && isHarmed(log, uint32(newest), file.Size()%sector == 0) {
		loss = fmt.Errorf("%s/%s is damaged, and the changes after the damage cannot be read", folder.IndexDir, name)
	}
	return loss, err
}

// An edit in Pebble's manifest starts with these fields, where it has them.
const comparerTag, oldestLogTag = 1, 2

// oldestNeededLog returns the number below which the logs' changes are all in tables.
func (x *Index) oldestNeededLog() (number uint64, err error) {
	described, err := pebble.Peek(x.dir.Root, x.dir.FS)
	if err != nil {
		return 0, err
	}
	manifest, err := x.dir.Read(x.dir.FS.PathBase(described.ManifestFilename), math.MaxInt64)
	for edits := record.NewReader(bytes.NewReader(manifest), 0); err == nil; {
		next, end := edits.Next()
		if end != nil {
			break
		}
		edit, torn := io.ReadAll(next)
		if len(edit) > 1 && edit[0] == comparerTag {
			edit = edit[min(2+int(edit[1]), len(edit)):]
		}
		if torn == nil && len(edit) > 1 && edit[0] == oldestLogTag {
			number, _ = binary.Uvarint(edit[1:])
		}
	}
	return number, err
}

// isHarmed reports a flaw that later chunks show to have been synced, or an end within a chunk
// where no power cut leaves one.
func isHarmed(log []byte, number uint32, endsWithSector bool) bool {
	flaw := -1
	for at := 0; at+chunkAt <= len(log); {
		room := logBlock - at%logBlock
		length, synced := chunkOf(log[at:min(at+room, len(log))], number)
		switch {
		case room < chunkAt:
			at += room
		case length == 0 && flaw < 0:
			if flaw = at; endsInChunk(log[at:], number) && !endsWithSector {
				return true
			}
		case length == 0:
			at++
		case flaw >= 0 && synced > uint64(flaw):
			return true
		default:
			at += length
		}
	}
	return false
}

func startsChunk(b []byte, logNumber uint32) bool {
	return len(b) >= chunkAt && b[kindAt] >= firstKind && b[kindAt] <= lastKind && binary.LittleEndian.Uint32(b[numberAt:]) == logNumber
}

func endsInChunk(b []byte, logNumber uint32) bool {
	return startsChunk(b, logNumber) && chunkAt+int(binary.LittleEndian.Uint16(b[lengthAt:])) > len(b)
}

// chunkOf returns the length of the sound chunk that b starts with, or 0.
func chunkOf(b []byte, logNumber uint32) (length int, synced uint64) {
	le := binary.LittleEndian
	if !startsChunk(b, logNumber) {
		return 0, 0
	}
	length = chunkAt + int(le.Uint16(b[lengthAt:]))
	if length > len(b) || bits.RotateLeft32(journal.Sum(b[kindAt:length]), -15)+checksumDelta != le.Uint32(b) {
		return 0, 0
	}
	return length, le.Uint64(b[syncedAt:])
}
