package sigv4

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"strconv"
	"strings"

	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

// The ways of streaming a body, as ContentHeader names them.
const (
	signedChunks             = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD"
	signedChunksAndTrailer   = signedChunks + "-TRAILER"
	unsignedChunksAndTrailer = "STREAMING-UNSIGNED-PAYLOAD-TRAILER"
)

const (
	maxLineBytes    = 4096
	maxTrailerLines = 8
)

var (
	errBadFraming = s3err.IncompleteBody.Because("The body is not in the aws-chunked encoding, or ends before its last chunk.")
	errBadChunk   = s3err.SignatureDoesNotMatch.Because("The signature of a chunk or of the trailer does not match.")
)

// IsChunked reports whether a value of ContentHeader stands for a body in chunks.
func IsChunked(payload string) bool {
	return payload == signedChunks || payload == signedChunksAndTrailer || payload == unsignedChunksAndTrailer
}

// Chunks decodes a body. It holds no chunk back, so its bytes can be trusted only once it has
// returned io.EOF.
type Chunks struct {
	// Trailer has its names in small letters, and is whole at the end.
	Trailer map[string]string

	from *bufio.Reader
	// claim is nil if no signature is checked.
	claim *Claim
	// previous is the last signature that was verified, and pending that of the chunk in hand.
	previous, pending string
	hash              hash.Hash
	left              int64
	inChunk           bool
	end               error
}

// NewChunks checks the signatures of the chunks if a verified claim, which may be nil, calls for any.
func NewChunks(body io.Reader, claim *Claim) *Chunks {
	c := &Chunks{from: bufio.NewReaderSize(body, maxLineBytes), Trailer: map[string]string{}}
	if claim != nil && strings.HasPrefix(claim.payload, signedChunks) {
		c.claim, c.previous, c.hash = claim, claim.signature, sha256.New()
	}
	return c
}

func (c *Chunks) Read(p []byte) (int, error) {
	if c.end == nil && c.left == 0 {
		c.end = c.nextChunk()
	}
	if c.end != nil {
		return 0, c.end
	}
	n, err := c.from.Read(p[:min(int64(len(p)), c.left)])
	if c.left -= int64(n); c.claim != nil {
		c.hash.Write(p[:n])
	}
	c.end = cutShort(err)
	return n, c.end
}

func cutShort(err error) error {
	if err == io.EOF || errors.Is(err, bufio.ErrBufferFull) { //nolint:errorlint // Readers return EOF itself.
		return errBadFraming
	}
	return err
}

func (c *Chunks) line() (string, error) {
	line, err := c.from.ReadSlice('\n')
	return strings.TrimRight(string(line), "\r\n"), err
}

// nextChunk ends the chunk in hand and starts the next, or returns io.EOF after a sound end.
func (c *Chunks) nextChunk() error {
	if c.inChunk {
		if rest, err := c.line(); err != nil || rest != "" {
			return cmp.Or[error](cutShort(err), errBadFraming)
		}
		if err := c.verifyChunk(); err != nil {
			return err
		}
	}
	line, err := c.line()
	if err != nil {
		return cutShort(err)
	}
	digits, extension, _ := strings.Cut(line, ";")
	size, err := strconv.ParseUint(digits, 16, 62)
	if err != nil {
		return errBadFraming
	}
	if c.left, c.inChunk, c.pending = int64(size), true, strings.TrimPrefix(extension, "chunk-signature="); size > 0 {
		return nil
	}
	if err := c.verifyChunk(); err != nil {
		return err
	}
	return cmp.Or(c.readTrailer(), io.EOF)
}

func (c *Chunks) verifyChunk() error { return c.verify("-PAYLOAD", emptySHA256) }

// verify checks pending against what has been hashed.
func (c *Chunks) verify(kind string, more ...string) error {
	if c.claim == nil {
		return nil
	}
	text := appendLines(appendLines(nil, algorithm+kind, c.claim.stamp, c.claim.scope, c.previous), more...)
	if c.claim.key == nil || !signs(c.claim.key, hex.AppendEncode(text, c.hash.Sum(nil)), c.pending) {
		return errBadChunk
	}
	c.hash.Reset()
	c.previous, c.pending = c.pending, ""
	return nil
}

// readTrailer reads to the body's end. Clients differ in their blank lines.
func (c *Chunks) readTrailer() error {
	for range maxTrailerLines {
		line, err := c.line()
		if err != nil && err != io.EOF { //nolint:errorlint // Readers return EOF itself.
			return cutShort(err)
		}
		name, value, isField := strings.Cut(line, ":")
		switch name, value = strings.ToLower(name), strings.TrimSpace(value); {
		case line == "":
		case !isField:
			return errBadFraming
		case name == "x-amz-trailer-signature":
			c.pending = value
		default:
			if c.Trailer[name] = value; c.claim != nil {
				c.hash.Write([]byte(name + ":" + value + "\n"))
			}
		}
		if err == nil {
			continue
		}
		if c.claim != nil && (len(c.Trailer) > 0 || c.claim.payload == signedChunksAndTrailer) {
			return c.verify("-TRAILER")
		}
		return nil
	}
	return errBadFraming
}
