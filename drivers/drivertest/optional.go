package drivertest

import (
	"bytes"
	"errors"
	"slices"

	"github.com/stowhub/stowhub/drivers"
)

// needsProperties skips what a backend need not offer. One that keeps metadata must pass all of it.
func (h harness) needsProperties() drivers.Properties {
	properties := drivers.PropertiesOf(h.store)
	if !properties.KeepsMetadata {
		h.Skip("the backend does not claim to keep metadata")
	}
	return properties
}

func (h harness) hasMetadata(name string, want drivers.Metadata) {
	h.Helper()
	info, err := h.store.Stat(h.Context(), at(name))
	h.ok(err)
	file, _, err := h.read(name, drivers.Range{})
	h.ok(err)
	page, err := h.store.List(h.Context(), bucket, drivers.ListOptions{Prefix: name, Stat: true})
	h.ok(err)
	if info.Metadata != want || file.Metadata != want || (drivers.PropertiesOf(h.store).ListsMetadata && page.Files[0].Metadata != want) {
		h.Fatalf("%q has the metadata %q, %q when read and %q when listed, want %q", name, info.Metadata, file.Metadata, page.Files[0].Metadata, want)
	}
}

func testMetadata(h harness) {
	h.needsProperties()
	metadata := drivers.NewMetadata(map[string]string{drivers.ContentEncoding: "gzip", "odd name": " \"é\"; a=b&c\r\n"})
	for _, data := range [][]byte{noise(10, 1), noise(large, 1)} {
		_, err := h.write("early", data, drivers.WriteOptions{Metadata: metadata})
		h.ok(err)
		h.hasMetadata("early", metadata)
		h.holds("early", data)

		body := bytes.NewReader(data)
		_, err = h.store.Write(h.Context(), at("late"), body, drivers.WriteOptions{LateMetadata: func() drivers.Metadata {
			if body.Len() > 0 {
				return "too=soon"
			}
			return metadata
		}})
		h.ok(err)
		h.ok(h.store.Rename(h.Context(), at("late"), "moved"))
		h.hasMetadata("moved", metadata)

		_, err = h.write("early", data, drivers.WriteOptions{ArchiveAs: "kept"})
		h.ok(err)
		h.hasMetadata("early", "")
		h.hasMetadata("kept", metadata)
	}
	_, err := h.write("huge", nil, drivers.WriteOptions{Metadata: drivers.Metadata(hexText(drivers.MaxMetadataBytes+1, 1))})
	h.fails(err, drivers.ErrBadType)
	h.lacks("huge")
}

func testSources(h harness) {
	for _, data := range [][]byte{noise(10, 1), noise(large, 1)} {
		sources := []drivers.Source{{Path: at("source"), ETag: h.put("source", data).ETag}}
		for _, name := range []string{"source", "copy"} {
			_, err := h.write(name, data, drivers.WriteOptions{Sources: sources})
			h.ok(err)
		}
		_, err := h.write("copy", data, drivers.WriteOptions{Sources: sources, Condition: drivers.Condition{IfAbsent: true}})
		h.unmet(err)
		// The body counts once the source is another.
		h.put("source", []byte("other"))
		_, err = h.write("late", data, drivers.WriteOptions{Sources: sources})
		h.ok(err)
		h.holds("copy", data)
		h.holds("late", data)
	}
}

func (h harness) unmet(err error) {
	h.Helper()
	if !errors.As(err, new(*drivers.PreconditionError)) {
		h.Fatalf("got error %v, want a PreconditionError", err)
	}
}

func testRemove(h harness) {
	h.needsProperties()
	for _, archive := range []string{"", "kept"} {
		remove := func(etag string) error {
			return drivers.Remove(h.Context(), h.store, at("f"), drivers.RemoveOptions{Condition: drivers.Condition{IfMatch: []string{etag}}, ArchiveAs: archive})
		}
		first, second := h.put("f", []byte("first")), h.put("f", []byte("second"))
		h.unmet(remove(first.ETag))
		h.holds("f", []byte("second"))
		h.lacks("kept")
		h.ok(remove(second.ETag))
		h.lacks("f")
		h.fails(remove(second.ETag), drivers.ErrNotFound)
	}
	h.holds("kept", []byte("second"))
}

func testListAfter(h harness) {
	h.needsProperties()
	names := []string{"a", "b/1", "b/2", "b0", "c"}
	for _, name := range names {
		h.put(name, nil)
	}
	for after, first := range map[string]int{"0": 0, "a": 1, "b/1": 2, "b/\U0010FFFF": 3, "bz": 4, "c": 5} {
		if got := h.names(drivers.ListOptions{After: after, Limit: 2}); !slices.Equal(got, names[first:]) {
			h.Errorf("after %q come %q, want %q", after, got, names[first:])
		}
	}
}

func testFinalSlash(h harness) {
	h.needsProperties()
	h.put("folder/", nil)
	h.put("folder/file", nil)
	h.lacks("folder")
	if got := h.names(drivers.ListOptions{Prefix: "folder/"}); !slices.Equal(got, []string{"folder/", "folder/file"}) {
		h.Fatalf("the folder holds %q", got)
	}
	h.ok(h.store.Delete(h.Context(), at("folder/")))
	h.lacks("folder/")
	h.holds("folder/file", nil)
}
