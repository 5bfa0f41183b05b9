// Package drivertest is the conformance suite that every DriverModel, backend or wrapper, passes.
package drivertest

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/stowhub/stowhub/drivers"
)

// Run tests the drivers that open returns. Each must be empty; Run closes it. Of the odd names
// that Run tries, the backend must refuse with ErrBadPath those in refused, and hold the others.
func Run(t *testing.T, open func(*testing.T) drivers.DriverModel, refused ...string) {
	for _, test := range []struct {
		name string
		run  func(harness)
	}{
		{"RoundTrip", testRoundTrip},
		{"OddNames", testOddNames},
		{"Missing", testMissing},
		{"Ranges", testRanges},
		{"OpenBodyOutlivesItsFile", testOpenBodyOutlivesItsFile},
		{"EqualContentsAreIndependent", testEqualContentsAreIndependent},
		{"Conditions", testConditions},
		{"FailedWriteChangesNothing", testFailedWriteChangesNothing},
		{"Archive", testArchive},
		{"Rename", testRename},
		{"ListOrderAndPrefix", testListOrderAndPrefix},
		{"CursorSurvivesChanges", testCursorSurvivesChanges},
		{"RacingIncrements", testRacingIncrements},
		{"ReadersSeeWholeFiles", testReadersSeeWholeFiles},
		{"Permanent", testPermanent},
		{"Origin", testOrigin},
		{"Metadata", testMetadata},
		{"Sources", testSources},
		{"Remove", testRemove},
		{"ListAfter", testListAfter},
		{"FinalSlash", testFinalSlash},
		{"Buckets", testBuckets},
		{"Closed", testClosed},
	} {
		t.Run(test.name, func(t *testing.T) {
			h := harness{t, open(t), refused}
			t.Cleanup(func() { h.ok(h.store.Close()) })
			test.run(h)
		})
	}
}

const (
	bucket = "bucket"
	// large is past the size at which a backend changes from one way of storing to another.
	large = 300_000
)

type harness struct {
	*testing.T
	store   drivers.DriverModel
	refused []string
}

func at(name string) drivers.Path { return drivers.Path{Bucket: bucket, Name: name} }

// noise returns incompressible bytes that depend only on size and seed.
func noise(size int, seed byte) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

// hexText returns bytes that compress by half.
func hexText(size int, seed byte) []byte { return []byte(hex.EncodeToString(noise(size, seed)))[:size] }

func (h harness) ok(err error) {
	h.Helper()
	if err != nil {
		h.Fatal(err)
	}
}

func (h harness) fails(err, want error) {
	h.Helper()
	if !errors.Is(err, want) {
		h.Fatalf("got error %v, want %v", err, want)
	}
}

func (h harness) write(name string, data []byte, opts drivers.WriteOptions) (drivers.FileInfo, error) {
	return h.store.Write(h.Context(), at(name), bytes.NewReader(data), opts)
}

func (h harness) put(name string, data []byte) drivers.FileInfo {
	h.Helper()
	info, err := h.write(name, data, drivers.WriteOptions{ContentType: "text/x-test", SizeHint: int64(len(data))})
	h.ok(err)
	return info
}

func (h harness) read(name string, span drivers.Range) (*drivers.File, []byte, error) {
	file, err := h.store.Read(h.Context(), at(name), span)
	if err != nil {
		return nil, nil, err
	}
	data, err := io.ReadAll(file.Body)
	return file, data, errors.Join(err, file.Body.Close())
}

func (h harness) holds(name string, want []byte) {
	h.Helper()
	_, got, err := h.read(name, drivers.Range{})
	h.ok(err)
	if !bytes.Equal(got, want) {
		h.Fatalf("%q holds %d bytes %.20q, want %d bytes %.20q", name, len(got), got, len(want), want)
	}
}

func (h harness) lacks(name string) {
	h.Helper()
	_, err := h.store.Stat(h.Context(), at(name))
	h.fails(err, drivers.ErrNotFound)
}

// names follows a listing to its end.
func (h harness) names(opts drivers.ListOptions) []string {
	h.Helper()
	var names []string
	for {
		page, err := h.store.List(h.Context(), bucket, opts)
		h.ok(err)
		if opts.Limit > 0 && len(page.Files) > opts.Limit {
			h.Fatalf("a page has %d files, over the limit of %d", len(page.Files), opts.Limit)
		}
		for _, file := range page.Files {
			names = append(names, file.Name)
		}
		if opts.Cursor = page.Next; page.Next == "" {
			return names
		}
	}
}
