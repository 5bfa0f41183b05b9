package backup

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"strings"
	"time"
)

// The kinds of entry.
const folder, regular, symlink = 'd', 'f', 'l'

const (
	maxPathBytes = 64 << 10
	// maxAttributeBytes bounds one file's attributes, of which each counts attributeCost more than it has.
	maxAttributeBytes, attributeCost = 16 << 20, 32

	specialBits = fs.ModeSetuid | fs.ModeSetgid
	keptBits    = fs.ModePerm | fs.ModeSticky | specialBits
)

// The flags of a stored entry.
const (
	hasOwner = 1 << iota
	isTorn
	lacksAttributes
	allFlags = 1<<iota - 1
)

var errBadManifest = fmt.Errorf("the snapshot's list of files: %w", errAltered)

// entry is one name in a snapshot. A manifest is its entries, each folder before what it holds.
type entry struct {
	kind byte
	// path has slashes, and is "" for the snapshot's top folder.
	path, target string
	mode         fs.FileMode
	modified     time.Time
	// changed is the inode's time, which only tells whether a file must be read again.
	changed time.Time
	content

	owner owner
	// link is the first name of a file that has several, which may be path itself.
	link       string
	attributes []attribute
	// lacksAttributes says that the file may have had more.
	lacksAttributes bool
	// torn marks a file that changed while it was read.
	torn bool
}

// content says where a file's bytes are.
type content struct {
	extents []extent
	// sum is a small file's SHA-256, by which a restore knows it without its blocks. It may be "".
	sum string
}

func sumOf(data []byte) string {
	sum := sha256.Sum256(data)
	return string(sum[:])
}

type owner struct {
	known       bool
	user, group uint32
}

// attribute is an extended one.
type attribute struct{ name, value string }

// extent is the next bytes of a file.
type extent struct {
	block          blockID
	offset, length uint64
}

func (e entry) size() (size int64) {
	for _, x := range e.extents {
		size += int64(x.length)
	}
	return size
}

// comparePaths gives the order of a manifest.
func comparePaths(a, b string) int {
	return strings.Compare(strings.ReplaceAll(a, "/", "\x00"), strings.ReplaceAll(b, "/", "\x00"))
}

// highBits gives the stored form of the bits above the permissions.
var highBits = [...]struct {
	stored uint64
	mode   fs.FileMode
}{{0o1000, fs.ModeSticky}, {0o2000, fs.ModeSetgid}, {0o4000, fs.ModeSetuid}}

// UnixMode returns the bits of mode that chmod takes.
func UnixMode(mode fs.FileMode) uint64 {
	stored := uint64(mode.Perm())
	for _, bit := range highBits {
		stored |= bitIf(mode&bit.mode != 0, bit.stored)
	}
	return stored
}

func bitIf(set bool, bit uint64) uint64 {
	if set {
		return bit
	}
	return 0
}

func appendTexts(b []byte, texts ...string) []byte {
	for _, text := range texts {
		b = append(binary.AppendUvarint(b, uint64(len(text))), text...)
	}
	return b
}

func (e entry) appendTo(b []byte) []byte {
	b = appendTexts(binary.AppendUvarint(append(b, e.kind), UnixMode(e.mode)), e.path, e.target)
	for _, t := range []time.Time{e.modified, e.changed} {
		b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(t.Unix())), uint64(t.Nanosecond()))
	}
	b = binary.AppendUvarint(b, uint64(len(e.extents)))
	for _, x := range e.extents {
		b = binary.AppendUvarint(binary.AppendUvarint(append(b, x.block[:]...), x.offset), x.length)
	}
	b = binary.AppendUvarint(b, bitIf(e.owner.known, hasOwner)|bitIf(e.torn, isTorn)|bitIf(e.lacksAttributes, lacksAttributes))
	b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(e.owner.user)), uint64(e.owner.group))
	b = binary.AppendUvarint(appendTexts(b, e.link, e.sum), uint64(len(e.attributes)))
	for _, a := range e.attributes {
		b = appendTexts(b, a.name, a.value)
	}
	return b
}

// fields reads values until the first error, which it keeps.
type fields struct {
	*bufio.Reader
	err error
}

func (f *fields) number(limit uint64) uint64 {
	if f.err != nil {
		return 0
	}
	n, err := binary.ReadUvarint(f)
	if f.err = err; n > limit {
		f.err = cmp.Or(err, errBadManifest)
		return 0
	}
	return n
}

func (f *fields) fill(b []byte) []byte {
	if f.err == nil {
		_, f.err = io.ReadFull(f, b)
	}
	return b
}

func (f *fields) text(limit int) string { return string(f.fill(make([]byte, f.number(uint64(limit))))) }

func (f *fields) mode(limit uint64) fs.FileMode {
	stored := f.number(limit)
	mode := fs.FileMode(stored).Perm()
	for _, bit := range highBits {
		if stored&bit.stored != 0 {
			mode |= bit.mode
		}
	}
	return mode
}

// additions reads what follows the fields of format 1.
func (f *fields) additions(e *entry) {
	flags := f.number(allFlags)
	e.torn, e.lacksAttributes = flags&isTorn != 0, flags&lacksAttributes != 0
	e.owner = owner{flags&hasOwner != 0, uint32(f.number(math.MaxUint32)), uint32(f.number(math.MaxUint32))}
	e.link, e.sum = f.text(maxPathBytes), f.text(sha256.Size)
	count := int(f.number(maxAttributeBytes / attributeCost))
	for room := maxAttributeBytes - count*attributeCost; count > 0 && f.err == nil; count-- {
		name := f.text(room)
		value := f.text(room - len(name))
		e.attributes, room = append(e.attributes, attribute{name, value}), room-len(name)-len(value)
	}
}

func (f *fields) time() time.Time {
	return time.Unix(int64(f.number(1<<64-1)), int64(f.number(uint64(time.Second)-1)))
}

// readEntry gives io.EOF only between entries.
func readEntry(r *bufio.Reader, format1 bool) (e entry, err error) {
	if e.kind, err = r.ReadByte(); err != nil {
		return e, err
	}
	f := fields{Reader: r}
	if format1 {
		e.mode, e.lacksAttributes = f.mode(0o1777), true
	} else {
		e.mode = f.mode(0o7777)
	}
	e.path, e.target, e.modified, e.changed = f.text(maxPathBytes), f.text(maxPathBytes), f.time(), f.time()
	for count := f.number(1<<64 - 1); count > 0 && f.err == nil; count-- {
		e.extents = append(e.extents, extent{blockID(f.fill(make([]byte, len(blockID{})))), f.number(maxBlockBytes), f.number(maxBlockBytes)})
	}
	if !format1 {
		f.additions(&e)
	}
	cutShort := !errors.As(f.err, new(fileError)) && f.err != nil
	if cutShort || (e.kind != regular && ((e.kind != folder && e.kind != symlink) || len(e.extents) > 0 || e.link != "")) {
		return e, errBadManifest
	}
	return e, f.err
}
