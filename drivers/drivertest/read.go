package drivertest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing/iotest"
	"time"

	"github.com/stowhub/stowhub/drivers"
)

func testRoundTrip(h harness) {
	for _, size := range []int{0, 1, 1024, 1<<16 - 1, 1 << 16, 1<<16 + 1, 1 << 17, large} {
		for kind, data := range map[string][]byte{"noise": noise(size, 1), "text": hexText(size, 1)} {
			name := fmt.Sprint(kind, size)
			// No size hint, and short reads, as from a chunked upload.
			body := iotest.DataErrReader(iotest.HalfReader(bytes.NewReader(data)))
			written, err := h.store.Write(h.Context(), at(name), body, drivers.WriteOptions{ContentType: "image/png"})
			h.ok(err)
			h.holds(name, data)
			if written.ETag == "" || strings.Contains(written.ETag, `"`) {
				h.Errorf("%s: the ETag %q must be set and unquoted", name, written.ETag)
			}
			stat, err := h.store.Stat(h.Context(), at(name))
			h.ok(err)
			file, _, err := h.read(name, drivers.Range{})
			h.ok(err)
			page, err := h.store.List(h.Context(), bucket, drivers.ListOptions{Prefix: name, Limit: 1, Stat: true})
			h.ok(err)
			for _, got := range []drivers.FileInfo{written, stat, file.FileInfo, page.Files[0]} {
				if got.Name != name || got.Size != int64(size) || got.ETag != written.ETag || time.Since(got.ModTime).Abs() > time.Hour {
					h.Errorf("%s is described as %+v, and was written as %+v", name, got, written)
				}
			}
			if stat.ContentType != "image/png" || file.ContentType != "image/png" {
				h.Errorf("%s has the types %q and %q, want image/png", name, stat.ContentType, file.ContentType)
			}
		}
	}
}

func testOddNames(h harness) {
	names := []string{
		"a", "A", "a/b", "a b", "a+b", "a%2Fb", "100% sure? #1", "wait...", ".hidden", `back\slash`, "<&>\"'",
		"caf\u00e9", "cafe\u0301", "\U0001F600/\u65e5\u672c", "CON", strings.Repeat("n", drivers.MaxNameBytes),
	}
	names = slices.DeleteFunc(names, func(name string) bool {
		_, err := h.write(name, []byte(name), drivers.WriteOptions{})
		if slices.Contains(h.refused, name) {
			h.fails(err, drivers.ErrBadPath)
			return true
		}
		h.ok(err)
		return false
	})
	for _, name := range names {
		h.holds(name, []byte(name))
	}
	slices.Sort(names)
	h.lists(drivers.ListOptions{Limit: 1}, names...)
}

func testMissing(h harness) {
	h.put("folder/file", []byte("x"))
	for _, name := range []string{"none", "folder", "folder/fil"} {
		h.lacks(name)
		_, _, err := h.read(name, drivers.Range{})
		h.fails(err, drivers.ErrNotFound)
		h.fails(h.store.Delete(h.Context(), at(name)), drivers.ErrNotFound)
		h.fails(h.store.Rename(h.Context(), at(name), "other"), drivers.ErrNotFound)
	}
	h.ok(h.store.Delete(h.Context(), at("folder/file")))
	h.lacks("folder/file")
	h.lists(drivers.ListOptions{})
}

func testRanges(h harness) {
	mixed := slices.Concat(hexText(large/2, 1), noise(large/2, 2))
	for _, data := range [][]byte{hexText(1000, 1), noise(large, 1), hexText(large, 1), mixed} {
		h.put("f", data)
		size := int64(len(data))
		for _, test := range []struct {
			span     drivers.Range
			from, to int64
		}{
			{drivers.Range{Length: 1}, 0, 1},
			{drivers.Range{Offset: 7}, 7, size},
			{drivers.Range{Offset: size / 5, Length: size / 2}, size / 5, size/5 + size/2},
			{drivers.Range{Offset: size - 1, Length: 99}, size - 1, size},
			{drivers.Range{Offset: -10}, size - 10, size},
			{drivers.Range{Offset: -2 * size}, 0, size},
		} {
			file, got, err := h.read("f", test.span)
			h.ok(err)
			if !bytes.Equal(got, data[test.from:test.to]) || file.Offset != test.from || file.Length != test.to-test.from || file.Size != size {
				h.Errorf("%+v of %d bytes: got %d bytes as %+v", test.span, size, len(got), file)
			}
		}
		_, _, err := h.read("f", drivers.Range{Offset: size})
		if outside, ok := errors.AsType[*drivers.RangeError](err); !ok || outside.Size != size {
			h.Errorf("a range past the end gave %v", err)
		}
	}
}

func testOpenBodyOutlivesItsFile(h harness) {
	for _, data := range [][]byte{noise(10, 1), noise(large, 1), hexText(large, 1)} {
		h.put("f", data)
		file, err := h.store.Read(h.Context(), at("f"), drivers.Range{})
		h.ok(err)
		h.put("f", []byte("new"))
		h.ok(h.store.Delete(h.Context(), at("f")))
		var got bytes.Buffer
		_, err = io.Copy(&got, file.Body)
		h.ok(errors.Join(err, file.Body.Close()))
		if !bytes.Equal(got.Bytes(), data) {
			h.Errorf("a body of %d bytes changed under its reader", len(data))
		}
	}
}

func testClosed(h harness) {
	h.put("f", []byte("x"))
	h.ok(h.store.Close())
	_, writeErr := h.write("f", noise(large, 1), drivers.WriteOptions{})
	_, _, readErr := h.read("f", drivers.Range{})
	_, statErr := h.store.Stat(h.Context(), at("f"))
	_, listErr := h.store.List(h.Context(), bucket, drivers.ListOptions{})
	for _, err := range []error{writeErr, readErr, statErr, listErr, h.store.Delete(h.Context(), at("f"))} {
		h.fails(err, drivers.ErrUnavailable)
	}
}
