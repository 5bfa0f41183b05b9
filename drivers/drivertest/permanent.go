package drivertest

import (
	"slices"
	"strings"

	"github.com/stowhub/stowhub/drivers"
)

func testPermanent(h harness) {
	h.put("f", []byte("draft"))
	h.put("other", []byte("other"))
	kept, err := h.write("f", []byte("kept"), drivers.WriteOptions{Permanent: true})
	h.ok(err)
	for _, opts := range []drivers.WriteOptions{
		{}, {Permanent: true}, {ArchiveAs: "old"}, {SizeHint: large}, {Condition: drivers.Condition{IfMatch: []string{kept.ETag}}},
	} {
		_, err := h.write("f", noise(large, 1), opts)
		h.fails(err, drivers.ErrPermanent)
	}
	_, err = h.write("other", nil, drivers.WriteOptions{ArchiveAs: "f"})
	for _, err := range []error{
		err, h.store.Delete(h.Context(), at("f")), h.store.Rename(h.Context(), at("f"), "moved"), h.store.Rename(h.Context(), at("other"), "f"),
	} {
		h.fails(err, drivers.ErrPermanent)
	}
	h.holds("f", []byte("kept"))
	h.lists(drivers.ListOptions{}, "f", "other")
	stat, err := h.store.Stat(h.Context(), at("f"))
	h.ok(err)
	file, _, err := h.read("f", drivers.Range{})
	if h.ok(err); !kept.Permanent || !stat.Permanent || !file.Permanent {
		h.Errorf("the file is described as %+v, %+v and %+v", kept, stat, file.FileInfo)
	}

	h.ok(h.store.Purge(h.Context(), at("f")))
	h.fails(h.store.Purge(h.Context(), at("f")), drivers.ErrNotFound)
	h.put("f", []byte("free again"))
	h.ok(h.store.Delete(h.Context(), at("f")))
}

func testBuckets(h harness) {
	want := []string{"a", "a-auth", "b"}
	for _, name := range want {
		for _, file := range []string{"x", "in/y"} {
			_, err := h.store.Write(h.Context(), drivers.Path{Bucket: name, Name: file}, strings.NewReader("x"), drivers.WriteOptions{})
			h.ok(err)
		}
	}
	var got []string
	for name, err := range h.store.Buckets(h.Context()) {
		// A backend may keep records of its own.
		if h.ok(err); name != drivers.StateBucket {
			got = append(got, name)
		}
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		h.Errorf("the buckets are %q, want %q", got, want)
	}
}
