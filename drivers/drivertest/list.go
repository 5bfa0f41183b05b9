package drivertest

import (
	"slices"
	"strings"

	"github.com/stowhub/stowhub/drivers"
)

func (h harness) lists(opts drivers.ListOptions, want ...string) {
	h.Helper()
	if got := h.names(opts); !slices.Equal(got, want) {
		h.Fatalf("%+v lists %q, want %q", opts, got, want)
	}
}

func testListOrderAndPrefix(h harness) {
	for _, name := range []string{"b", "a0", "a/2", "a/10", "a.b", "a-", "Z", "a/\u00e9"} {
		h.put(name, nil)
	}
	for _, neighbour := range []string{bucket + "-auth", bucket + "0", "bucke"} {
		_, err := h.store.Write(h.Context(), drivers.Path{Bucket: neighbour, Name: "a/x"}, strings.NewReader(""), drivers.WriteOptions{})
		h.ok(err)
	}
	for _, limit := range []int{0, 1, 3, 8} {
		h.lists(drivers.ListOptions{Limit: limit}, "Z", "a-", "a.b", "a/10", "a/2", "a/\u00e9", "a0", "b")
		h.lists(drivers.ListOptions{Limit: limit, Prefix: "a/"}, "a/10", "a/2", "a/\u00e9")
		h.lists(drivers.ListOptions{Limit: limit, Prefix: "c"})
	}
	_, err := h.store.List(h.Context(), bucket, drivers.ListOptions{Cursor: "2"})
	h.fails(err, drivers.ErrBadCursor)
}

func testCursorSurvivesChanges(h harness) {
	for _, name := range []string{"b", "d", "f", "h"} {
		h.put(name, nil)
	}
	first, err := h.store.List(h.Context(), bucket, drivers.ListOptions{Limit: 2})
	h.ok(err)
	for _, name := range []string{"b", "d"} {
		h.ok(h.store.Delete(h.Context(), at(name)))
	}
	h.put("a", nil)
	h.put("g", nil)
	h.lists(drivers.ListOptions{Cursor: first.Next, Limit: 2}, "f", "g", "h")
	h.lists(drivers.ListOptions{Cursor: first.Next, Prefix: "a"})
}
