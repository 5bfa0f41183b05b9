package disk

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/mediatype"
)

// LostBucket receives the contents whose names are lost. No front serves it.
const LostBucket = "stowhub-lost"

// survey is what a store holds, what is wrong with it, and the changes that would mend it.
type survey struct {
	d *Driver

	contents map[contentID]*tally
	// files are the copies on disk.
	files   map[contentID][]string
	used    map[string]usage
	recount storeState

	problems []Problem
	// unreadable is set if the index has to be copied to be mended.
	unreadable  bool
	fixes       overlay
	unusedFiles []string
}

// tally is a content as its names and its own record describe it.
type tally struct {
	content
	names    int64
	recorded bool
	// damage is why the recorded copy is no good. If replaced is set, another copy is.
	damage   error
	replaced bool
}

func (d *Driver) survey(ctx context.Context, progress func(done, total int64)) (*survey, error) {
	s := &survey{
		d: d, contents: map[contentID]*tally{}, files: map[contentID][]string{}, used: map[string]usage{},
		recount: storeState{lastChange: d.state.lastChange, lastSlot: d.state.lastSlot, freedBytes: d.state.freedBytes},
		fixes:   newOverlay(d.db),
	}
	verifyAll := func(ctx context.Context) error { return s.verifyContents(ctx, progress) }
	for _, step := range []func(context.Context) error{
		s.countNames, s.readContentRecords, s.listFiles, verifyAll, s.nameDamagedFiles, s.findOrphans, s.compareCounters,
	} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	if s.unreadable {
		// Counts and orphans mean little beside records that could not be read.
		s.problems = slices.DeleteFunc(s.problems, func(p Problem) bool { return p.Kind == BadIndex || p.Kind == Orphan })
		s.report(BadIndex, "", "a part of the index cannot be read")
	}
	slices.SortFunc(s.problems, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Path, b.Path), cmp.Compare(a.Detail, b.Detail))
	})
	return s, nil
}

// report notes a problem that the fixes mend.
func (s *survey) report(kind ProblemKind, path, format string, args ...any) {
	s.problems = append(s.problems, Problem{Kind: kind, Path: path, Detail: fmt.Sprintf(format, args...)})
}

func (s *survey) walk(ctx context.Context, tag byte, visit visitor) error {
	gaps, err := walkTag(ctx, s.d.db, tag, visit)
	s.unreadable = s.unreadable || len(gaps) > 0
	return err
}

func (s *survey) tallyOf(id contentID) *tally {
	if s.contents[id] == nil {
		s.contents[id] = &tally{}
	}
	return s.contents[id]
}

func (s *survey) countName(path drivers.Path, e entry) {
	t := s.tallyOf(e.id)
	t.names, t.size, t.slot = t.names+1, e.size, e.slot
	s.used[path.Bucket] = s.used[path.Bucket].plus(usage{1, e.size})
	s.recount.total = s.recount.total.plus(usage{1, e.size})
}

func (s *survey) countNames(ctx context.Context) error {
	lost, whole, err := s.d.walkEntries(ctx, func(key, value []byte) error {
		e, err := decodeEntry(value)
		s.countName(pathOfKey(key), e)
		return err
	})
	s.unreadable = !whole
	for _, path := range lost {
		s.report(LostName, path, "its record in the index cannot be read")
	}
	return err
}

func (s *survey) readContentRecords(ctx context.Context) error {
	note := func(id contentID, c content) { t := s.tallyOf(id); t.content, t.recorded = c, true }
	err := s.walk(ctx, contentTag, func(key, value []byte) error {
		c, err := decodeContent(value)
		note(contentID(key[1:]), c)
		return err
	})
	for id, t := range s.contents {
		if !t.recorded {
			// A lookup may get past damage that stopped the walk.
			if c, found, _ := lookup(s.d.db, contentKey(id), decodeContent); found {
				note(id, c)
			}
		}
	}
	return err
}

func (s *survey) listFiles(ctx context.Context) error {
	return s.d.folder.eachContentFile(ctx, func(id contentID, copyID string) error {
		s.files[id] = append(s.files[id], copyID)
		return nil
	})
}

func (s *survey) verifyContents(ctx context.Context, progress func(done, total int64)) error {
	var done, total int64
	for _, t := range s.contents {
		total += t.size
	}
	// The order of slots is the order on disk.
	ids := slices.SortedFunc(maps.Keys(s.contents), func(a, b contentID) int { return cmp.Compare(s.contents[a].slot, s.contents[b].slot) })
	for _, id := range ids {
		t, read := s.contents[id], done
		done += t.size
		step := func(bytes int) error {
			if read = min(read+int64(bytes), done); progress != nil {
				progress(read, total)
			}
			return ctx.Err()
		}
		recorded := t.content
		if err := s.findSoundCopy(id, t, step); err != nil {
			return err
		}
		s.settle(id, t, recorded)
	}
	return nil
}

// findSoundCopy points t at a copy that has the right hash, if there is one.
func (s *survey) findSoundCopy(id contentID, t *tally, step func(int) error) error {
	t.damage = errContentGone
	if t.recorded {
		if t.damage = s.d.verify(id, t.content, step); !isDamage(t.damage) {
			return t.damage
		}
	}
	for _, other := range s.otherCopies(id, t) {
		err := s.d.verify(id, other, step)
		if !isDamage(err) {
			t.content, t.replaced = other, true
			return err
		}
	}
	return nil
}

// otherCopies describes what is stored under a content's id or slot that its record does not name.
func (s *survey) otherCopies(id contentID, t *tally) (copies []content) {
	other := t.content
	if t.slot != 0 && !t.recorded {
		other.storedSize, _, _ = lookup(s.d.db, inlineKey(t.slot), func(stored []byte) (int64, error) { return int64(len(stored)), nil })
		return []content{other}
	}
	for _, other.copyID = range s.files[id] {
		if file, err := s.d.folder.fs.Stat(s.d.folder.contentFile(id, other.copyID)); err == nil && other.copyID != t.copyID {
			if other.storedSize = file.Size() - s.d.vault.tailSize(t.size); other.storedSize > 0 {
				copies = append(copies, other)
			}
		}
	}
	return copies
}

// settle plans the record that a content should have.
func (s *survey) settle(id contentID, t *tally, recorded content) {
	t.damaged = t.damage != nil && !t.replaced
	if t.names == 0 {
		// Its name may have been lost with a part of the index, so the bytes are kept.
		path := drivers.Path{Bucket: LostBucket, Name: fmt.Sprintf("%x", id)}
		e := entry{id: id, slot: t.slot, size: t.size, modified: time.Now(), etag: etagOf(id), contentType: mediatype.Default}
		s.fixes.set(entryKey(path), e.encode())
		s.countName(path, e)
		s.report(BadIndex, path.String(), "a content has no name; a repair gives it this one")
	} else if t.recorded && t.references != t.names {
		s.report(BadIndex, "", "content %x counts %d references and has %d", id, t.references, t.names)
	}
	t.references = t.names
	if t.content != recorded {
		s.fixes.set(contentKey(id), t.encode())
	}
	s.recount.count(t.content)
	s.recount.lastSlot = max(s.recount.lastSlot, t.slot)
}

func (s *survey) nameDamagedFiles(ctx context.Context) error {
	_, _, err := s.d.walkEntries(ctx, func(key, value []byte) error {
		e, err := decodeEntry(value)
		if t := s.contents[e.id]; t.replaced {
			s.report(BadIndex, string(key[1:]), "the index does not point at the sound copy of this file")
		} else if t.damaged {
			s.report(DamagedFile, string(key[1:]), "%v", causeOf(t.damage))
		}
		return err
	})
	return err
}

func (s *survey) findOrphans(ctx context.Context) error {
	for id, copies := range s.files {
		for _, copyID := range copies {
			if t := s.contents[id]; t == nil || t.copyID != copyID {
				name := s.d.folder.contentFile(id, copyID)
				s.unusedFiles = append(s.unusedFiles, name)
				s.report(Orphan, "", "nothing uses %s", name)
			}
		}
	}
	slots := map[uint64]bool{}
	for _, t := range s.contents {
		slots[t.slot] = true
	}
	return s.walk(ctx, inlineTag, func(key, _ []byte) error {
		if slot := binary.BigEndian.Uint64(key[1:]); !slots[slot] {
			s.fixes.delete(key)
			s.report(Orphan, "", "nothing uses the content in slot %d", slot)
		}
		return nil
	})
}

func (s *survey) compareCounters(ctx context.Context) error {
	unseen := maps.Clone(s.used)
	compare := func(bucket string, recorded usage) {
		delete(unseen, bucket)
		counted := s.used[bucket]
		if counted == recorded {
			return
		}
		s.report(BadIndex, "", "the usage of %s is on record as %d files of %d bytes, and is %d of %d",
			bucket, recorded.files, recorded.bytes, counted.files, counted.bytes)
		if s.fixes.set(usageKey(bucket), counted.encode()); counted.files == 0 {
			s.fixes.delete(usageKey(bucket))
		}
	}
	err := s.walk(ctx, usageTag, func(key, value []byte) error {
		recorded, err := decodeUsage(value)
		compare(string(key[1:]), recorded)
		return err
	})
	if err != nil {
		return err
	}
	for bucket := range unseen {
		compare(bucket, usage{})
	}
	recorded := s.d.state
	if recorded.damagedContents = s.recount.damagedContents; recorded != s.recount {
		s.report(BadIndex, "", "the totals of the store differ from a recount")
	}
	// The other records are only read, to see that they can be.
	gaps, err := walk(ctx, s.d.db, []byte{changeTag}, []byte{usageTag}, func(key, _ []byte) error {
		if key[0] == changeTag {
			s.recount.lastChange = max(s.recount.lastChange, binary.BigEndian.Uint64(key[1:]))
		}
		return nil
	})
	s.unreadable = s.unreadable || len(gaps) > 0
	if s.recount != s.d.state {
		s.fixes.set(stateKey, s.recount.encode())
	}
	return err
}
