package index

import (
	"encoding/hex"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
)

// The flags of an entry, and of a content.
const (
	permanentFlag, inlineFlag = 1, 2
	// hashETagFlag stands for the ETag that a plain store's id spells.
	hashETagFlag                      = 4
	versionFlag, nullFlag, markerFlag = 8, 16, 32
	damagedFlag, missingFlag          = 1, 2
)

// Entry is what a name points at.
type Entry struct {
	ID          content.ID
	Size        int64
	Modified    time.Time
	Permanent   bool
	ETag        string
	ContentType string
	// Attributes is the file's drivers.Metadata.
	Attributes string
	Version    drivers.Version
	// An Inline entry refers to no content and holds Bytes itself, so that the witness has them too.
	Inline bool
	Bytes  string

	// Place is the record that wrote it.
	Place journal.Place
	// Hint is where its small content was then, which saves a read a lookup until that moves.
	Hint journal.Body
	// Slot is where format 1 keeps its small content.
	Slot uint64
}

// flags returns them, and the ETag unless they stand for it.
func (e *Entry) flags() (flags uint64, etag string) {
	var spelled [len(e.ID)]byte
	if hex.Encode(spelled[:], e.ID[:len(e.ID)/2]); e.ETag != string(spelled[:]) {
		etag = e.ETag
	} else {
		flags = hashETagFlag
	}
	return flags | flagIf(e.Permanent, permanentFlag) | flagIf(e.Inline, inlineFlag) |
		flagIf(e.Version.Since != 0, versionFlag) | flagIf(e.Version.IsNull, nullFlag) | flagIf(e.Version.IsMarker, markerFlag), etag
}

// setFlags undoes flags, in an entry that has its id.
func (e *Entry) setFlags(flags uint64, etag string) {
	if e.Permanent, e.Inline, e.ETag = flags&permanentFlag != 0, flags&inlineFlag != 0, etag; flags&hashETagFlag != 0 {
		e.ETag = content.ETagOf(e.ID)
	}
}

// appendVersion ends a record, in the journal and in the index.
func (e Entry) appendVersion(b []byte) []byte {
	if v := e.Version; v.Since != 0 {
		return appendNumbers(b, uint64(v.Since), uint64(v.Until), uint64(v.KeepFor))
	}
	return b
}

func (f *fields) version(flags uint64) drivers.Version {
	if flags&versionFlag == 0 {
		return drivers.Version{}
	}
	return drivers.Version{Since: f.count(), Until: f.count(), KeepFor: time.Duration(f.count()), IsNull: flags&nullFlag != 0, IsMarker: flags&markerFlag != 0}
}

func (e Entry) encode() []byte {
	flags, etag := e.flags()
	b := append(make([]byte, 0, 72+len(etag)+len(e.ContentType)), e.ID[:]...)
	b = appendNumbers(b, 0, uint64(e.Size), uint64(e.Modified.UnixMilli()), flags)
	b = appendText(appendText(appendText(appendText(b, etag), e.ContentType), e.Attributes), e.Bytes)
	return e.appendVersion(appendNumbers(appendPlace(appendPlace(b, e.Place), e.Hint.Place), uint64(e.Hint.Size), uint64(e.Hint.Sum)))
}

func decodeEntry(raw []byte) (Entry, error) {
	f := fields{rest: raw}
	e := Entry{ID: f.id(), Slot: f.number(), Size: f.count(), Modified: time.UnixMilli(f.count())}
	flags := f.number()
	e.setFlags(flags, f.text())
	if e.ContentType = f.text(); f.hasMore() {
		e.Attributes, e.Bytes, e.Place = f.text(), f.text(), f.place()
		e.Hint = journal.Body{Place: f.place(), Size: f.word(), Sum: f.word()}
		e.Version = f.version(flags)
	}
	return e, f.err
}

// Info describes the file that has this entry.
func (e Entry) Info(name string) drivers.FileInfo {
	return drivers.FileInfo{
		Name: name, Size: e.Size, ContentType: e.ContentType, ETag: e.ETag, OriginETag: e.ETag, ModTime: e.Modified, Permanent: e.Permanent,
		Metadata: drivers.Metadata(e.Attributes), Version: e.Version,
	}
}

// IsSmall reports whether its bytes are in the journal.
func (e Entry) IsSmall() bool { return e.Size < content.FrameSize }

// OwnBody returns the small content if the record that wrote the entry holds it, and else zero.
func (e Entry) OwnBody() journal.Body {
	if e.Hint.Place != e.Place {
		return journal.Body{}
	}
	return e.Hint
}

// Hinted returns its small content as the entry alone describes it.
func (e Entry) Hinted() Content {
	c := Content{Place: e.Hint.Place, Sum: e.Hint.Sum, Slot: e.Slot, Missing: e.Slot == 0 && e.Hint.Segment == 0}
	c.ID, c.Size, c.StoredSize = e.ID, e.Size, int64(e.Hint.Size)
	return c
}

// Content is one distinct run of bytes.
type Content struct {
	content.Copy
	References int64
	// Damaged records the verdict of a scrub or a repair. No read or write relies on it.
	Damaged bool
	// Missing is set if the store has no bytes of it at all.
	Missing bool

	// Place is the record that stored it, whose body it is if it is small. Sum is that body's.
	Place journal.Place
	Sum   uint32
	// Slot is where format 1 keeps a small one.
	Slot uint64
}

// IsSmall reports whether its bytes belong in the journal.
func (c Content) IsSmall() bool { return c.Size < content.FrameSize }

// Body locates a small content. It is the zero value for any other.
func (c Content) Body() journal.Body {
	if !c.IsSmall() || c.Missing {
		return journal.Body{}
	}
	return journal.Body{Place: c.Place, Size: uint32(c.StoredSize), Sum: c.Sum}
}

// IsSameCopy reports whether two records of one content name the same stored bytes.
func (c Content) IsSameCopy(other Content) bool {
	return c.CopyID == other.CopyID && c.Body() == other.Body()
}

func (c Content) flags() uint64 {
	return flagIf(c.Damaged, damagedFlag) | flagIf(c.Missing, missingFlag)
}

func (c *Content) setFlags(flags uint64) {
	c.Damaged, c.Missing = flags&damagedFlag != 0, flags&missingFlag != 0
}

func (c Content) encode() []byte {
	b := appendNumbers(make([]byte, 0, 48), uint64(c.References), uint64(c.Size), uint64(c.StoredSize), 0, c.flags())
	return appendNumbers(appendPlace(appendText(b, c.CopyID), c.Place), uint64(c.Sum))
}

func decodeContent(id content.ID, raw []byte) (Content, error) {
	f := fields{rest: raw}
	c := Content{References: f.count()}
	c.ID, c.Size, c.StoredSize, c.Slot = id, f.count(), f.count(), f.number()
	c.setFlags(f.number())
	if c.CopyID = f.text(); f.hasMore() {
		c.Place, c.Sum = f.place(), f.word()
	}
	return c, f.err
}

func encodeUsage(u drivers.Usage) []byte { return appendNumbers(nil, uint64(u.Files), uint64(u.Bytes)) }

func decodeUsage(raw []byte) (drivers.Usage, error) {
	f := fields{rest: raw}
	u := drivers.Usage{Files: f.count(), Bytes: f.count()}
	return u, f.err
}

func decodeCount(raw []byte) (int64, error) {
	f := fields{rest: raw}
	n := f.count()
	return n, f.err
}

// ScrubPosition is how far the scrub is.
type ScrubPosition struct {
	// Finished is when a pass last ended, or zero.
	Finished time.Time
	// After sorts just past the id that the current pass verified last, or is "".
	After string
	// Segment is the last one that it audited, or 0.
	Segment uint32
}

// Encode returns the value of ScrubNote.
func (p ScrubPosition) Encode() []byte {
	return appendNumbers(appendText(appendNumbers(nil, uint64(max(p.Finished.UnixMilli(), 0))), p.After), uint64(p.Segment))
}

func decodeScrubPosition(raw []byte) (p ScrubPosition, err error) {
	f := fields{rest: raw}
	if finished := f.count(); finished > 0 {
		p.Finished = time.UnixMilli(finished)
	}
	if p.After = f.text(); f.hasMore() {
		p.Segment = f.word()
	}
	return p, f.err
}
