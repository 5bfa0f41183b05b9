package store

import (
	"fmt"
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
)

func at(name string) drivers.Path { return drivers.Path{Bucket: "b", Name: name} }

func TestHotFilesNeverKeepWhatAChangeOvertook(t *testing.T) {
	path := at("a/f")
	for addAt, step := range []string{"before a change", "during a change", "after a change"} {
		h := newHotFiles()
		_, version, _ := h.get(path)
		for i, next := range []func([]drivers.Path){h.suspend, h.resume, func([]drivers.Path) {}} {
			if i == addAt {
				h.add(path, smallFile{}, version)
				h.add(path, smallFile{}, version)
			}
			next([]drivers.Path{path})
			if _, _, found := h.get(path); found {
				t.Errorf("a file added %s is served", step)
			}
		}
	}
}

func TestHotFilesStayWithinTheirBytes(t *testing.T) {
	h, file := newHotFiles(), smallFile{plain: make([]byte, content.FrameSize-1)}
	for i := range 2000 {
		h.add(at(fmt.Sprint("a/", i/2)), file, 0)
	}
	if _, _, found := h.get(at("a/999")); !found || h.files.Len()*len(file.plain) > hotBytes {
		t.Errorf("%d files are kept, the last among them: %v", h.files.Len(), found)
	}
}
