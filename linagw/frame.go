package linagw

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"time"
)

// A request's first byte: the operation, three reserved bits that are ignored, and two flags.
const (
	operationMask = 0xe0
	opRead        = 0x40
	opAuth        = 0x60
	opWrite       = 0x80
	opDelete      = 0xc0

	flagCover    = 0x02
	flagCompress = 0x01
)

// A reply's first byte.
const (
	statusSuccess      = 0
	statusNotFound     = 1
	statusStoreFailed  = 2
	statusInvalidName  = 3
	statusUnauthorized = 4
	statusBadRequest   = 5
	statusInternal     = 127
)

var (
	errBadChecksum = errors.New("the frame fails its checksum")
	// errFramingLost means that the start of the next frame cannot be found.
	errFramingLost = errors.New("framing is lost")
)

// request is a frame whose header has been read. Reading it yields the data, and ends in io.EOF
// only if the checksum is right, so a driver that stores it stores nothing otherwise.
type request struct {
	// bucket is set once the request is authorized.
	bucket     string
	started    time.Time
	flags      byte
	identifier []byte
	length     int64

	source       io.Reader
	unread       int64
	sum, wantSum uint32
	// end is what Read returns from now on, or nil while data remains.
	end error
}

// readRequest reads a header. It allocates nothing for the length that the header declares.
func readRequest(source io.Reader) (*request, error) {
	var start [2]byte
	if _, err := io.ReadFull(source, start[:]); err != nil {
		return nil, err
	}
	idLength := int(start[1])
	rest := make([]byte, idLength+8)
	if _, err := io.ReadFull(source, rest); err != nil {
		return nil, err
	}
	length := binary.LittleEndian.Uint32(rest[idLength:])
	return &request{
		flags: start[0], identifier: rest[:idLength], length: int64(length),
		source: source, unread: int64(length),
		sum: startChecksum(rest[:idLength], length), wantSum: binary.LittleEndian.Uint32(rest[idLength+4:]),
	}, nil
}

func (r *request) operation() byte { return r.flags & operationMask }

func (r *request) Read(p []byte) (int, error) {
	var n int
	if r.end == nil && r.unread > 0 {
		var err error
		n, err = r.source.Read(p[:min(int64(len(p)), r.unread)])
		r.sum = extendChecksum(r.sum, p[:n])
		if r.unread -= int64(n); err != nil && r.unread > 0 {
			// The cause is not wrapped: an io.EOF in it must not pass for the data's end.
			r.end = fmt.Errorf("%w: the data stopped %d bytes short (%s)", errFramingLost, r.unread, err.Error())
		}
	}
	if r.end == nil && r.unread == 0 {
		r.end = io.EOF
		if r.sum != r.wantSum {
			r.end = errBadChecksum
		}
	}
	return n, r.end
}

// finish discards the data that is left, and reports whether the frame was sound.
func (r *request) finish() error {
	_, err := io.Copy(io.Discard, r)
	return err
}

// readShort returns the data of a sound frame, cut to limit bytes.
func (r *request) readShort(limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit))
	if err != nil {
		return nil, err
	}
	return data, r.finish()
}

// startChecksum covers the parts of a frame that precede its data.
func startChecksum(identifier []byte, length uint32) uint32 {
	return crc32.ChecksumIEEE(appendCovered(nil, identifier, length))
}

func extendChecksum(sum uint32, data []byte) uint32 { return crc32.Update(sum, crc32.IEEETable, data) }

func appendCovered(b, identifier []byte, length uint32) []byte {
	return binary.LittleEndian.AppendUint32(append(append(b, byte(len(identifier))), identifier...), length)
}

func encodeHeader(first byte, identifier []byte, length, sum uint32) []byte {
	return binary.LittleEndian.AppendUint32(appendCovered([]byte{first}, identifier, length), sum)
}

func encodeFrame(first byte, identifier, data []byte) []byte {
	length := uint32(len(data))
	return append(encodeHeader(first, identifier, length, extendChecksum(startChecksum(identifier, length), data)), data...)
}
