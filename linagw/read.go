package linagw

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/stowhub/stowhub/drivers"
)

// maxOpenTries bounds the attempts to open a file twice while it is being replaced.
const maxOpenTries = 8

var (
	errTooLargeForAFrame = fmt.Errorf("the file is over the %d bytes that a frame can hold", uint32(math.MaxUint32))
	errKeepsChanging     = errors.New("the file was replaced at every attempt to read it")
)

// download is a reply that is ready to send: its start, and for a large file the rest.
type download struct {
	start []byte
	rest  io.ReadCloser
	size  int64
}

// openDownload prepares a read's reply. The checksum precedes the data, so a large file is read
// twice, which keeps it out of memory.
func (g *Gateway) openDownload(ctx context.Context, r *request) (*download, error) {
	path, err := g.authorizeWhole(r)
	if err != nil {
		return nil, err
	}
	for range maxOpenTries {
		if file, err := g.tryDownload(ctx, path, r.identifier); !errors.Is(err, errKeepsChanging) {
			return file, err
		}
	}
	return nil, errKeepsChanging
}

func (g *Gateway) tryDownload(ctx context.Context, path drivers.Path, identifier []byte) (*download, error) {
	first, err := g.store.Read(ctx, path, drivers.Range{})
	if err != nil {
		return nil, err
	}
	defer func() { _ = first.Body.Close() }()
	if first.Size > math.MaxUint32 {
		return nil, errTooLargeForAFrame
	}
	if first.Size <= smallPayload {
		var data bytes.Buffer
		_, err := io.Copy(&data, first.Body)
		return &download{start: encodeFrame(statusSuccess, identifier, data.Bytes()), size: first.Size}, err
	}

	second, err := g.store.Read(ctx, path, drivers.Range{})
	if err != nil {
		return nil, err
	}
	sum := checksumWriter(startChecksum(identifier, uint32(first.Size)))
	if second.ETag != first.ETag {
		err = errKeepsChanging
	} else {
		_, err = io.Copy(&sum, first.Body)
	}
	// The C++ client reads once, so the header does not go alone.
	start := bytes.NewBuffer(encodeHeader(statusSuccess, identifier, uint32(first.Size), uint32(sum)))
	if err == nil {
		_, err = io.CopyN(start, second.Body, smallPayload)
	}
	if err != nil {
		return nil, errors.Join(err, second.Body.Close())
	}
	return &download{start: start.Bytes(), rest: second.Body, size: first.Size}, nil
}

func (s *session) sendDownload(file *download) error {
	_, err := s.conn.Write(file.start)
	if file.rest == nil {
		return err
	}
	if err == nil {
		_, err = io.Copy(s.conn, file.rest)
	}
	return errors.Join(err, file.rest.Close())
}

type checksumWriter uint32

func (c *checksumWriter) Write(p []byte) (int, error) {
	*c = checksumWriter(extendChecksum(uint32(*c), p))
	return len(p), nil
}
