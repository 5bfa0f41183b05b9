//go:build linux

package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"time"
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

// sustained runs twelve times as long as the other workloads, once.
func sustained(t *trial) error {
	var runs [2]sample
	for i, length := range []time.Duration{t.duration, 12 * t.duration} {
		h, err := t.startHub(defaults)
		if err != nil {
			return err
		}
		if runs[i], err = load(t.ctx, h.address, smallClients, limit{duration: length}, h.churn()); err != nil {
			return err
		}
		if i > 0 {
			err = t.noteMemory("Sustained writes, overwrites and deletes", h, busyMegabytes)
		}
		if err := errors.Join(err, stop(h.cmd)); err != nil {
			return err
		}
	}
	short, long := runs[0], runs[1]
	t.noteRates(row{fmt.Sprint("Writes, overwrites and deletes for ", 12*t.duration), fmt.Sprint("For ", t.duration), 0.85}, long, short)
	t.report.copies = append(t.report.copies, fmt.Sprintf("| Their p99 over their median | %.1f | under 3%s |\n", float64(long.p99)/float64(long.median), missed(long.p99 >= 3*long.median)))
	return nil
}

// hugeStore has ten times the files of the large store, each of a few bytes so that they fit a disk.
func hugeStore(t *trial) error {
	const size = 16
	many, manyErr := t.startHub(defaults)
	few, err := t.startHub(defaults)
	count := 10 * int64(t.manyFiles)
	if err := errors.Join(manyErr, err); err != nil {
		return err
	}
	_, err = load(t.ctx, many.address, 4*smallClients, limit{count: count}, many.writes(0, size))
	if err := errors.Join(err, t.fill(fewFiles, size, few.site)); err != nil {
		return err
	}
	return errors.Join(
		t.compare(againstFew("List page", count, 0.5), t.listing(many), t.listing(few)),
		t.noteMemory(fmt.Sprintf("Writing and listing %d files", count), many, busyMegabytes),
		t.compare(againstFew("Start-up", count, 0.5), t.starting(many), t.starting(few)))
}

func againstFew(work string, count int64, target float64) row {
	return row{fmt.Sprintf("%s, %d files", work, count), fmt.Sprint(fewFiles, " files"), target}
}

func (t *trial) listing(h *hub) side {
	return func(int) (sample, error) { return load(t.ctx, h.address, 1, t.timed(), h.lists(h.key.Address())) }
}

func (t *trial) starting(h *hub) side {
	return func(int) (sample, error) {
		err := t.restart(h)
		return sample{perSecond: 1 / h.startup.Seconds(), p99: h.startup}, err
	}
}
