package drivertest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"testing/iotest"

	"github.com/stowhub/stowhub/drivers"
)

func testEqualContentsAreIndependent(h harness) {
	for _, data := range [][]byte{noise(10, 1), noise(large, 1)} {
		for _, name := range []string{"a", "a", "b", "c"} {
			h.put(name, data)
		}
		_, err := h.write("a", data, drivers.WriteOptions{Compress: true, Reencode: true})
		h.ok(err)
		h.put("a", []byte("other"))
		h.ok(h.store.Delete(h.Context(), at("b")))
		h.holds("c", data)
		h.ok(h.store.Delete(h.Context(), at("c")))
		h.put("b", data)
		h.holds("b", data)
	}
}

func testConditions(h harness) {
	for _, size := range []int{10, large} {
		name := fmt.Sprint(size)
		try := func(seed byte, condition drivers.Condition) (drivers.FileInfo, error) {
			return h.write(name, noise(size, seed), drivers.WriteOptions{Condition: condition, SizeHint: int64(size)})
		}
		refused := func(condition drivers.Condition, current string) {
			h.Helper()
			_, err := try(9, condition)
			if unmet, ok := errors.AsType[*drivers.PreconditionError](err); !ok || unmet.ETag != current {
				h.Fatalf("%+v gave %v, want a PreconditionError with ETag %q", condition, err, current)
			}
		}
		refused(drivers.Condition{IfMatch: []string{"any", ""}}, "")
		h.lacks(name)
		first, err := try(1, drivers.Condition{IfAbsent: true})
		h.ok(err)
		refused(drivers.Condition{IfAbsent: true}, first.ETag)
		second, err := try(2, drivers.Condition{IfMatch: []string{"other", first.ETag}})
		h.ok(err)
		refused(drivers.Condition{IfMatch: []string{first.ETag}}, second.ETag)
		h.holds(name, noise(size, 2))
	}
}

// readerFunc lets a test act at a known point of an upload.
type readerFunc func() error

func (f readerFunc) Read([]byte) (int, error) { return 0, f() }

func testFailedWriteChangesNothing(h harness) {
	h.put("f", []byte("precious"))
	for _, size := range []int{10, large} {
		for _, name := range []string{"f", "new"} {
			opts := drivers.WriteOptions{ArchiveAs: "old"}
			// This is how net/http reports a body that is cut short.
			broken := io.MultiReader(bytes.NewReader(noise(size, 1)), iotest.ErrReader(io.ErrUnexpectedEOF))
			_, err := h.store.Write(h.Context(), at(name), broken, opts)
			h.fails(err, io.ErrUnexpectedEOF)

			ctx, cancel := context.WithCancel(h.Context())
			cancelled := io.MultiReader(bytes.NewReader(noise(size, 1)), readerFunc(func() error { cancel(); return io.EOF }))
			_, err = h.store.Write(ctx, at(name), cancelled, opts)
			cancel()
			h.fails(err, context.Canceled)
		}
	}
	h.holds("f", []byte("precious"))
	h.lists(drivers.ListOptions{}, "f")
}

func testArchive(h harness) {
	_, err := h.write("f", []byte("one"), drivers.WriteOptions{ArchiveAs: "v0"})
	h.ok(err)
	_, err = h.write("f", []byte("two"), drivers.WriteOptions{ArchiveAs: "v1"})
	h.ok(err)
	_, err = h.write("f", []byte("three"), drivers.WriteOptions{ArchiveAs: "v2", Condition: drivers.Condition{IfAbsent: true}})
	if err == nil {
		h.Fatal("IfAbsent was ignored")
	}
	h.holds("f", []byte("two"))
	h.holds("v1", []byte("one"))
	h.lists(drivers.ListOptions{}, "f", "v1")
}

func testRename(h harness) {
	data := noise(large, 1)
	h.put("from", data)
	h.put("to", []byte("replaced"))
	h.ok(h.store.Rename(h.Context(), at("from"), "to"))
	h.ok(h.store.Rename(h.Context(), at("to"), "to"))
	h.fails(h.store.Rename(h.Context(), at("to"), "../out"), drivers.ErrBadPath)
	h.holds("to", data)
	h.lists(drivers.ListOptions{}, "to")
	info, err := h.store.Stat(h.Context(), at("to"))
	h.ok(err)
	if info.ContentType != "text/x-test" {
		h.Errorf("the type became %q", info.ContentType)
	}
}

func testOrigin(h harness) {
	written, err := h.write("f", []byte("copy"), drivers.WriteOptions{ContentType: "text/x-test", OriginETag: "0123abcd"})
	h.ok(err)
	info, err := h.store.Stat(h.Context(), at("f"))
	if h.ok(err); info.OriginETag != "0123abcd" || info.ContentType != "text/x-test" || info.ETag != written.ETag {
		h.Errorf("the copy is described as %+v", info)
	}
	h.put("f", []byte("changed"))
	if info, err = h.store.Stat(h.Context(), at("f")); err != nil || info.OriginETag == "0123abcd" {
		h.Errorf("after a write: %+v, %v", info, err)
	}
}
