package store

import (
	"fmt"
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func at(name string) drivers.Path { return drivers.Path{Bucket: "b", Name: name} }

func bodyIn(segment uint32) journal.Body {
	return journal.Body{Place: journal.Place{Segment: segment, Offset: 100}, Size: sizeUnit}
}

func TestHotFilesNeverKeepWhatAChangeOvertook(t *testing.T) {
	path, old := at("a/f"), bodyIn(1)
	for _, now := range []journal.Body{bodyIn(2), {}} {
		for addAt, step := range []string{"before a change", "during a change", "after a change"} {
			h := newHotFiles(placeSlots)
			_, missed := h.get(path)
			missed.at = old
			for i, next := range []func([]index.Changed){h.suspend, h.resume, func([]index.Changed) {}} {
				if i == addAt {
					h.add(path, smallFile{}, missed)
					h.add(path, smallFile{}, missed)
					h.placeIfNeverSet(path, old)
				}
				next([]index.Changed{{Path: path, OwnBody: old}, {Path: path, OwnBody: now}})
				if file, m := h.get(path); file != nil || m.at == old || (i > 0 && m.at != now) {
					t.Errorf("with a file added %s, it is served: %v, or has the place %+v", step, file != nil, m.at)
				}
			}
		}
	}
}

func TestHotFilesStayWithinTheirBytesAndKeepThoseInDemand(t *testing.T) {
	h, file := newHotFiles(placeSlots), smallFile{plain: make([]byte, content.FrameSize-1)}
	read := func(name string) (wasHot bool) {
		hot, missed := h.get(at(name))
		if hot == nil {
			h.add(at(name), file, missed)
		}
		return hot != nil
	}
	misses := 0
	for i := range 2000 {
		if read(fmt.Sprint("a/", i/2)); !read("popular") {
			misses++
		}
	}
	if !read("a/999") || misses > 4 || len(h.files)*len(file.plain) > hotBytes {
		t.Errorf("%d files are kept, and the popular one was missed %d times", len(h.files), misses)
	}
}

func TestAPlaceIsKeptWholeOrNotAtAll(t *testing.T) {
	const hash = 0xf123456789abcdef
	largest := journal.Body{Place: journal.Place{Segment: 1<<segmentBits - 1, Offset: 1<<offsetBits - 1}, Size: content.FrameSize + sizeUnit}
	kit.Equal(t, placeOf(hash, largest).body(hash), largest)
	kit.Equal(t, placeOf(hash, largest).body(hash>>1), journal.Body{})
	for _, grow := range []func(*journal.Body){
		func(b *journal.Body) { b.Segment++ }, func(b *journal.Body) { b.Offset++ }, func(b *journal.Body) { b.Size *= 2 },
	} {
		beyond := largest
		grow(&beyond)
		kit.Equal(t, placeOf(hash, beyond), nowhere)
	}
}
