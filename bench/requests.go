//go:build linux

package main

import (
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
)

// site is where a server takes and serves the files of one bucket.
type site struct {
	address                 string
	writeMethod             string
	writePrefix, readPrefix string
	token                   string
}

func noise(size int) []byte {
	data := make([]byte, size)
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], rand.Uint64())
	_, _ = rand.NewChaCha8(seed).Read(data) // never fails
	return data
}

// appendName scatters the names, since names that count upwards would flatter the index.
func appendName(b []byte, n int64) []byte {
	const oddMultiplier = 0x9e3779b97f4a7c15
	return strconv.AppendUint(b, uint64(n)*oddMultiplier, 16)
}

// reads fetches files at random from the first count.
func (s site) reads(count int64) func() requester {
	return func() requester {
		var request []byte
		return func(w io.Writer, _ int64) error {
			request = append(append(request[:0], "GET "...), s.readPrefix...)
			request = append(appendName(request, rand.Int64N(count)), " HTTP/1.1\r\nHost: bench\r\n\r\n"...)
			_, err := w.Write(request)
			return err
		}
	}
}

// writes stores distinct, incompressible files, numbered from first.
func (s site) writes(first int64, size int) func() requester {
	return s.writesAs(first, size, func(int64) site { return s })
}

// writesAs is writes with a bucket and a token for each request.
func (s site) writesAs(first int64, size int, author func(n int64) site) func() requester {
	return func() requester {
		// The head is put just before the body, so that a request is one write and no copy.
		const headRoom = 2048
		request, head := noise(headRoom+size), []byte(nil)
		return func(w io.Writer, n int64) error {
			head = author(n).appendWriteHead(head[:0], first+n, int64(size))
			copy(request[headRoom-len(head):], head)
			binary.BigEndian.PutUint64(request[headRoom:], uint64(first+n))
			_, err := w.Write(request[headRoom-len(head):])
			return err
		}
	}
}

func (s site) appendWriteHead(b []byte, n, size int64) []byte {
	b = appendName(append(append(append(b, s.writeMethod...), ' '), s.writePrefix...), n)
	b = append(append(b, " HTTP/1.1\r\nHost: bench\r\nContent-Type: application/octet-stream\r\nAuthorization: bearer "...), s.token...)
	return append(strconv.AppendInt(append(b, "\r\nContent-Length: "...), size, 10), "\r\n\r\n"...)
}

// stream stores one file of any size.
func (s site) stream(size int64) func() requester {
	return repeated(func(w io.Writer, n int64) error {
		_, err := w.Write(s.appendWriteHead(nil, n, size))
		if err == nil {
			_, err = io.CopyN(w, rand.NewChaCha8([32]byte{}), size)
		}
		return err
	})
}

// lists asks for the bucket's first page.
func (s site) lists(bucket string) func() requester {
	request := fmt.Appendf(nil, "POST /list-files/%s HTTP/1.1\r\nHost: bench\r\nAuthorization: bearer %s\r\nContent-Length: 0\r\n\r\n", bucket, s.token)
	return repeated(func(w io.Writer, _ int64) error {
		_, err := w.Write(request)
		return err
	})
}

func repeated(send requester) func() requester { return func() requester { return send } }
