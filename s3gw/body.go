package s3gw

import (
	"bytes"
	"cmp"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"hash"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/stowhub/stowhub/s3gw/internal/checksum"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
	"github.com/stowhub/stowhub/s3gw/internal/sigv4"
)

// maxRequestBytes is S3's limit for one PUT, part or copy.
const maxRequestBytes = 5 << 30

// sizeLimit is a number of bytes, and whose limit that is.
type sizeLimit struct {
	bytes int64
	of    string
}

func (l sizeLimit) atMost(bytes int64, of string) sizeLimit {
	if bytes < l.bytes {
		return sizeLimit{bytes, of}
	}
	return l
}

func (l sizeLimit) inOneRequest() sizeLimit {
	return l.atMost(maxRequestBytes, "one request, where a multipart upload takes more")
}

func (l sizeLimit) check(size int64) error {
	if size > l.bytes {
		return s3err.EntityTooLarge.Because("That is over the limit of %d bytes, of %s.", l.bytes, l.of)
	}
	return nil
}

// body is a request's, decoded. It ends with io.EOF only if all that was claimed of it is true.
type body struct {
	from  io.Reader
	limit sizeLimit
	// declared is the size that was announced, or -1, and least the smallest that will do.
	declared, least, size int64
	end                   error

	md5, sha256, checksum hash.Hash
	wantedMD5             []byte
	wantedSHA256          string
	// wanted has no Value if none was sent, or if that is in the trailer of chunks.
	wanted    checksum.Sum
	inTrailer bool
	chunks    *sigv4.Chunks
}

// declaredSize is that of the decoded body, or -1.
func (r *request) declaredSize() int64 {
	if !sigv4.IsChunked(r.payload()) {
		return r.ContentLength
	}
	size, err := strconv.ParseUint(r.Header.Get("X-Amz-Decoded-Content-Length"), 10, 63)
	if err != nil {
		return -1
	}
	return int64(size)
}

func (r *request) payload() string {
	if r.claim != nil && r.claim.Payload() != sigv4.Unsigned {
		return r.claim.Payload()
	}
	return cmp.Or(r.Header.Get(sigv4.ContentHeader), sigv4.Unsigned)
}

// openBody also computes the checksum needed, if one is named.
func (r *request) openBody(limit sizeLimit, needed checksum.Algorithm) (*body, error) {
	b := &body{from: r.Body, limit: limit, declared: r.declaredSize()}
	switch payload := r.payload(); {
	case payload == sigv4.Unsigned:
	case sigv4.IsChunked(payload):
		b.chunks = sigv4.NewChunks(r.Body, r.claim)
		b.from = b.chunks
	case len(payload) == hex.EncodedLen(sha256.Size):
		b.sha256, b.wantedSHA256 = sha256.New(), strings.ToLower(payload)
	default:
		return nil, s3err.InvalidArgument.Because("x-amz-content-sha256 must be a SHA-256 in hex, UNSIGNED-PAYLOAD, or a way of streaming with Signature Version 4.")
	}
	return b, cmp.Or(limit.check(b.declared), b.expect(r.Header, needed))
}

// expect reads the digests that the headers promise.
func (b *body) expect(header http.Header, needed checksum.Algorithm) (err error) {
	if b.md5 = md5.New(); header["Content-Md5"] != nil {
		if b.wantedMD5, err = base64.StdEncoding.DecodeString(header.Get("Content-Md5")); err != nil || len(b.wantedMD5) != md5.Size {
			return s3err.InvalidDigest.Because("Content-MD5 must be 16 bytes in base64.")
		}
	}
	if b.wanted, err = sentChecksum(header); err != nil {
		return err
	}
	if trailer := header.Get("X-Amz-Trailer"); trailer != "" {
		name, isChecksum := strings.CutPrefix(strings.ToLower(trailer), "x-amz-checksum-")
		if !isChecksum || name == "" || b.chunks == nil || b.wanted.Algorithm != "" {
			return s3err.InvalidRequest.Because("x-amz-trailer must name the one checksum of a body in chunks.")
		}
		if b.wanted.Algorithm, err = checksum.Parse(name); err != nil {
			return err
		}
		b.inTrailer = true
	}
	if b.wanted.Algorithm = cmp.Or(b.wanted.Algorithm, needed); needed != "" && b.wanted.Algorithm != needed {
		return s3err.InvalidRequest.Because("The checksum must be %s, as the upload was created with.", needed)
	}
	if b.wanted.Algorithm != "" {
		b.checksum = b.wanted.Algorithm.New()
	}
	return nil
}

// sentChecksum returns the one that a header carries, or none.
func sentChecksum(header http.Header) (sum checksum.Sum, err error) {
	for name, values := range header {
		algorithm, isChecksum := strings.CutPrefix(name, "X-Amz-Checksum-")
		if !isChecksum || algorithm == "Algorithm" || algorithm == "Type" || algorithm == "Mode" {
			continue
		}
		if sum.Algorithm != "" || len(values) > 1 || values[0] == "" {
			return sum, s3err.InvalidRequest.Because("Send one x-amz-checksum- header, with a value.")
		}
		if sum.Algorithm, err = checksum.Parse(algorithm); err != nil {
			return sum, err
		}
		sum.Value = values[0]
	}
	return sum, nil
}

func (b *body) Read(p []byte) (int, error) {
	if b.end != nil {
		return 0, b.end
	}
	n, err := b.from.Read(p)
	for _, h := range [...]hash.Hash{b.md5, b.sha256, b.checksum} {
		if h != nil {
			h.Write(p[:n])
		}
	}
	b.size += int64(n)
	if b.end = cmp.Or(b.limit.check(b.size), err); b.end == io.EOF { //nolint:errorlint // Readers return EOF itself.
		b.end = cmp.Or(b.verify(), io.EOF)
	}
	return n, b.end
}

func (b *body) verify() error {
	if b.inTrailer {
		b.wanted.Value = b.chunks.Trailer[strings.ToLower(b.wanted.Algorithm.Header())]
	}
	switch {
	case b.declared >= 0 && b.size != b.declared:
		return s3err.IncompleteBody.Because("The body has %d bytes, and was announced with %d.", b.size, b.declared)
	case b.size < b.least:
		return s3err.EntityTooSmall.Because("The file is under the policy's least size of %d bytes.", b.least)
	case b.sha256 != nil && hex.EncodeToString(b.sha256.Sum(nil)) != b.wantedSHA256:
		return s3err.ContentSHA256Mismatch.Because("The body does not have the SHA-256 in x-amz-content-sha256.")
	case b.wantedMD5 != nil && !bytes.Equal(b.md5.Sum(nil), b.wantedMD5):
		return s3err.BadDigest.Because("The body does not have the MD5 in Content-MD5.")
	case (b.inTrailer || b.wanted.Value != "") && b.sum() != b.wanted:
		return s3err.BadDigest.Because("The body does not have the %s checksum that was sent.", b.wanted.Algorithm)
	}
	return nil
}

// etag and sum are those of what has been read.
func (b *body) etag() string { return hex.EncodeToString(b.md5.Sum(nil)) }

func (b *body) sum() checksum.Sum {
	if b.checksum == nil {
		return checksum.Sum{}
	}
	return b.wanted.Algorithm.Of(b.checksum)
}
