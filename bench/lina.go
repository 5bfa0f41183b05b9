//go:build linux

package main

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"strings"
)

const linaRead, linaWrite = 0x40, 0x80

func appendFrame(b []byte, operation byte, n int64, data []byte) []byte {
	b = appendName(append(b, operation, 0), n)
	b[1] = byte(len(b) - 2)
	b = binary.LittleEndian.AppendUint32(b, uint32(len(data)))
	return append(binary.LittleEndian.AppendUint32(b, crc32.Update(crc32.ChecksumIEEE(b[1:]), crc32.IEEETable, data)), data...)
}

// skipFrame reads one reply, which must be a success.
func skipFrame(r *bufio.Reader) error {
	start, err := r.Peek(2)
	if err != nil {
		return err
	}
	head, err := r.Peek(2 + int(start[1]) + 8)
	if err != nil {
		return err
	}
	if head[0] != 0 {
		return fmt.Errorf("the gateway answered %d", head[0])
	}
	_, err = r.Discard(len(head) + int(binary.LittleEndian.Uint32(head[len(head)-8:])))
	return err
}

func smallOverLiNa(t *trial) error {
	address, err := freeAddress()
	if err != nil {
		return err
	}
	_, port, _ := strings.Cut(address, ":")
	h, err := t.startHub(`{"lina": {"port": ` + port + `}, ` + defaults[1:])
	if err != nil {
		return err
	}
	run := func(until limit, frame func(b, data []byte, n int64) []byte) (sample, error) {
		return loadWith(t.ctx, address, smallClients, until, skipFrame, func() requester {
			request, data := []byte(nil), noise(small)
			return func(w io.Writer, n int64) error {
				request = frame(request[:0], data, n)
				_, err := w.Write(request)
				return err
			}
		})
	}
	writes := func(first int64, until limit) (sample, error) {
		return run(until, func(b, data []byte, n int64) []byte {
			binary.BigEndian.PutUint64(data, uint64(first+n))
			return appendFrame(b, linaWrite, first+n, data)
		})
	}
	reads := func(int) (sample, error) {
		return run(t.timed(), func(b, _ []byte, _ int64) []byte { return appendFrame(b, linaRead, rand.Int64N(fewFiles), nil) })
	}
	if _, err := writes(0, limit{count: fewFiles}); err != nil {
		return err
	}
	return errors.Join(t.fill(fewFiles, small, h.site),
		t.compare(row{"1 KiB read over LiNa", "the Gaia front", 0.85}, reads, t.reading(h.site, smallClients, fewFiles)),
		t.compare(row{"1 KiB write over LiNa", "the Gaia front", 0.85}, func(round int) (sample, error) { return writes(newNames(round), t.timed()) }, t.writing(h.site, smallClients, small)))
}
