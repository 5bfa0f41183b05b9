//go:build linux

package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/base/mediatype"
)

// churnedFiles are each connection's, few enough that most of the journal dies and is cleaned.
const churnedFiles = 2000

// churn writes new files, overwrites them and deletes them. Each connection has names of its own.
func (s site) churn() func() requester {
	connections := int64(0)
	deletes := "DELETE " + strings.Replace(s.writePrefix, "/store/", "/delete/", 1)
	return func() requester {
		connections++
		first, exists, version := connections<<32, make([]bool, churnedFiles), connections<<40
		request, data := []byte(nil), noise(small)
		return func(w io.Writer, _ int64) error {
			i := rand.Int64N(churnedFiles)
			if exists[i] = !exists[i] || rand.IntN(3) > 0; exists[i] {
				version++
				binary.BigEndian.PutUint64(data, uint64(version))
				request = append(s.appendWriteHead(request[:0], first+i, small), data...)
			} else {
				request = append(appendName(append(request[:0], deletes...), first+i), " HTTP/1.1\r\nHost: bench\r\nAuthorization: bearer "...)
				request = append(append(request, s.token...), "\r\n\r\n"...)
			}
			_, err := w.Write(request)
			return err
		}
	}
}

// sustained runs twelve times as long as the other workloads, once, between the short runs.
func sustained(t *trial) error {
	var short []sample
	var long sample
	for round := range t.rounds {
		s, err := t.churnNewHub(t.duration)
		if short = append(short, s); err == nil && round == (t.rounds-1)/2 {
			long, err = t.churnNewHub(12 * t.duration)
		}
		if err != nil {
			return err
		}
	}
	t.noteRates(row{fmt.Sprint("Writes, overwrites and deletes for ", 12*t.duration), fmt.Sprint("For ", t.duration), 0.85}, long, median(short))
	t.report.copies = append(t.report.copies, fmt.Sprintf("| Their p99 over their median | %.1f | under 3%s |\n", float64(long.p99)/float64(long.median), missed(long.p99 >= 3*long.median)))
	return nil
}

func (t *trial) churnNewHub(length time.Duration) (sample, error) {
	h, err := t.startHub(defaults)
	if err != nil {
		return sample{}, err
	}
	s, err := load(t.ctx, h.address, smallClients, limit{duration: length}, h.churn())
	if err == nil && length > t.duration {
		err = t.noteMemory("Sustained writes, overwrites and deletes", h, busyMegabytes)
	}
	return s, errors.Join(err, stop(h.cmd))
}

// tiny files let ten million fit a disk.
const tiny = 16

// hugeStore has ten times the files of the large store.
func hugeStore(t *trial) error {
	many, manyErr := t.startHub(defaults)
	few, err := t.startHub(defaults)
	count := 10 * int64(t.manyFiles)
	if err := errors.Join(manyErr, err); err != nil {
		return err
	}
	if err := errors.Join(t.fillFolder(many, count), t.fillFolder(few, fewFiles)); err != nil {
		return err
	}
	return errors.Join(
		t.compare(againstFew("List page", count, 0.5), t.listing(many), t.listing(few)),
		t.compare(againstFew("Read of 16 bytes", count, 0), t.reading(many.site, smallClients, count), t.reading(few.site, smallClients, fewFiles)),
		t.compare(againstFew("1 KiB durable write", count, 0), t.writing(many.site, smallClients, small), t.writingToFew),
		t.noteMemory(fmt.Sprintf("Listing, reading and writing at %d files", count), many, busyMegabytes),
		t.compare(againstFew("Start-up", count, 0.5), t.starting(many), t.starting(few)))
}

// fillFolder stores tiny files through the driver while the hub is stopped, which is quicker than HTTP.
func (t *trial) fillFolder(h *hub, count int64) error {
	if err := stop(h.cmd); err != nil {
		return err
	}
	folder, err := disk.Open(filepath.Join(h.cmd.Dir, "stowhub-data"), disk.Options{MustExist: true})
	if err != nil {
		return err
	}
	bucket, begun := h.key.Address(), time.Now()
	write := func(n int64) error {
		if n > 0 && n%1_000_000 == 0 {
			fmt.Fprintf(os.Stderr, "  %d files after %s\n", n, time.Since(begun).Round(time.Second))
		}
		body := bytes.NewReader(binary.BigEndian.AppendUint64(make([]byte, tiny-8, tiny), uint64(n)))
		_, err := folder.Write(t.ctx, drivers.Path{Bucket: bucket, Name: string(appendName(nil, n))}, body, drivers.WriteOptions{ContentType: mediatype.Default})
		return err
	}
	_, err = measure(t.ctx, slices.Repeat([]worker{write}, 4*smallClients), limit{count: count})
	if err := errors.Join(err, folder.Close()); err != nil {
		return err
	}
	return t.restart(h)
}

func againstFew(work string, count int64, target float64) row {
	return row{fmt.Sprintf("%s, %d files", work, count), fmt.Sprint(fewFiles, " files"), target}
}

func (t *trial) listing(h *hub) side {
	return func(int) (sample, error) { return load(t.ctx, h.address, 1, t.timed(), h.lists(h.key.Address())) }
}

// starting takes the median of several, since a start is short and varies much.
func (t *trial) starting(h *hub) side {
	const starts = 5
	return func(int) (sample, error) {
		var runs []sample
		for range starts {
			if err := t.restart(h); err != nil {
				return sample{}, err
			}
			runs = append(runs, sample{perSecond: 1 / h.startup.Seconds(), p99: h.startup})
		}
		return median(runs), nil
	}
}
