package tree

import (
	"errors"
	"fmt"
	"io"

	"github.com/stowhub/stowhub/client"
)

const (
	// A reader that goes on in order gets ever longer ranges, and one that jumps gets short ones.
	firstRangeBytes = 128 << 10
	maxRangeBytes   = 256 << 20
	rangeGrowth     = 8
)

var errBrokenOff = errors.New("the download broke off")

// stream is the range that a handle is reading.
type stream struct {
	body io.ReadCloser
	etag string
	// The range is length bytes up to end, of which those from next on are unread.
	next, end, length int64
}

// ReadAt fills p, or less of it at the end of the file.
func (h *Handle) ReadAt(p []byte, offset int64) (filled int, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	// The hub ends a download that has rested for long, so one break is no failure.
	for mayRetry := true; filled < len(p); {
		n, err := h.readSome(p[filled:], offset+int64(filled))
		switch filled += n; {
		case errors.Is(err, errBrokenOff) && mayRetry:
			mayRetry = false
		case err == io.EOF: //nolint:errorlint // Readers return EOF itself.
			return filled, nil
		case err != nil:
			return 0, err
		}
	}
	return filled, nil
}

func (h *Handle) readSome(p []byte, offset int64) (int, error) {
	n, release := h.node, h.node.hold()
	if n.stored != nil && (n.draft == nil || n.draft.extends) {
		n.tree.locked(func() { n.seen, n.displacedFrom = n.stored.etag, "" })
	}
	if n.draft != nil {
		defer release()
		return n.draft.content().ReadAt(p, offset)
	}
	err := h.stream.cover(n, offset, int64(len(p)))
	// Other handles need not wait for the bytes.
	if release(); err != nil {
		return 0, err
	}
	return h.stream.read(p, offset)
}

// cover sees to it that the stream has offset a short way ahead.
func (s *stream) cover(n *Node, offset, wanted int64) error {
	if offset >= n.attr.Size {
		return io.EOF
	}
	if s.body != nil && s.etag == n.stored.etag && s.next <= offset && offset < min(s.end, s.next+firstRangeBytes) {
		return nil
	}
	length := max(wanted, firstRangeBytes)
	if offset == s.end {
		length = max(length, min(s.length*rangeGrowth, maxRangeBytes))
	}
	s.close()
	length = min(length, n.attr.Size-offset)
	file, err := n.get(client.Range{Offset: offset, Length: length})
	if err == nil {
		*s = stream{file.Body, n.stored.etag, offset, offset + length, length}
	}
	return err
}

func (s *stream) read(p []byte, offset int64) (n int, err error) {
	if _, err = io.CopyN(io.Discard, s.body, offset-s.next); err == nil {
		n, err = io.ReadFull(s.body, p[:min(int64(len(p)), s.end-offset)])
	}
	if s.next = offset + int64(n); err != nil {
		s.next = s.end
		err = fmt.Errorf("%w: %w", errBrokenOff, err)
	}
	if s.next == s.end {
		s.close()
	}
	return n, err
}

func (s *stream) close() {
	if s.body == nil {
		return
	}
	// Reading a short rest keeps the connection for the next range.
	if s.end-s.next <= firstRangeBytes {
		_, _ = io.CopyN(io.Discard, s.body, s.end-s.next)
	}
	_ = s.body.Close()
	s.body = nil
}
