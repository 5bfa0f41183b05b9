package drivertest

import (
	"bytes"
	"errors"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/stowhub/stowhub/drivers"
)

func testRacingIncrements(h harness) {
	const writers, rounds = 4, 15
	h.put("counter", []byte("0"))
	var group sync.WaitGroup
	for range writers {
		group.Go(func() {
			for done := 0; done < rounds; runtime.Gosched() {
				err := h.increment("counter")
				_, stale := errors.AsType[*drivers.PreconditionError](err)
				if err == nil {
					done++
				} else if !stale && !errors.Is(err, drivers.ErrBusy) {
					h.Error(err)
					return
				}
			}
		})
	}
	group.Wait()
	h.holds("counter", []byte(strconv.Itoa(writers*rounds)))
}

func (h harness) increment(name string) error {
	file, text, err := h.read(name, drivers.Range{})
	if err != nil {
		return err
	}
	count, err := strconv.Atoi(string(text))
	if err != nil {
		return err
	}
	_, err = h.write(name, []byte(strconv.Itoa(count+1)), drivers.WriteOptions{Condition: drivers.Condition{IfMatch: []string{file.ETag}}})
	return err
}

// Two names cycle through the same few contents, so that sharing a content races with freeing it.
func testReadersSeeWholeFiles(h harness) {
	versions := [][]byte{noise(100, 1), noise(100, 2), noise(1<<16, 3), hexText(1<<16, 4)}
	var writers, readers sync.WaitGroup
	var finished atomic.Bool
	for _, name := range []string{"a", "b"} {
		h.put(name, versions[0])
		writers.Go(func() {
			for round := range 60 {
				if _, err := h.write(name, versions[round%len(versions)], drivers.WriteOptions{}); err != nil {
					h.Error(err)
				}
			}
		})
		readers.Go(func() {
			for ; !finished.Load(); runtime.Gosched() {
				_, got, err := h.read(name, drivers.Range{})
				if err != nil || !slices.ContainsFunc(versions, func(v []byte) bool { return bytes.Equal(v, got) }) {
					h.Errorf("read %d bytes that are no version of %s: %v", len(got), name, err)
					return
				}
			}
		})
	}
	writers.Wait()
	finished.Store(true)
	readers.Wait()
}
