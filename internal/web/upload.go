package web

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
)

const maxEncodingBytes = 128

// ErrBadUpload is wrapped with what is wrong with an upload's headers.
var ErrBadUpload = errors.New("nothing was stored")

var codingName = regexp.MustCompile("^[\\w!#$%&'*+.^`|~-]+$")

// UploadEncoding returns the Content-Encoding to keep with an upload, less the codings in dropped.
// It refuses the upload of a part, which would be stored as if it were the whole file.
func UploadEncoding(header http.Header, dropped ...string) (string, error) {
	if header["Content-Range"] != nil {
		return "", fmt.Errorf("%w: an upload holds a whole file, and takes no Content-Range", ErrBadUpload)
	}
	lines := header["Content-Encoding"]
	if lines == nil {
		return "", nil
	}
	var kept []string
	for coding := range strings.SplitSeq(strings.Join(lines, ","), ",") {
		coding = strings.TrimSpace(coding)
		if lower := strings.ToLower(coding); coding == "" || lower == "identity" || slices.Contains(dropped, lower) {
			continue
		}
		if kept = append(kept, coding); !codingName.MatchString(coding) || len(strings.Join(kept, ", ")) > maxEncodingBytes {
			return "", fmt.Errorf("%w: Content-Encoding must list codings such as gzip, in at most %d bytes", ErrBadUpload, maxEncodingBytes)
		}
	}
	return strings.Join(kept, ", "), nil
}

// Rechecked returns body, which ends well only if check then does. An upload may take any time, and
// its sender's access may end meanwhile.
func Rechecked(body io.Reader, check func() error) io.Reader { return rechecked{body, check} }

type rechecked struct {
	body  io.Reader
	check func() error
}

func (b rechecked) Read(p []byte) (int, error) {
	n, err := b.body.Read(p)
	if err == io.EOF {
		if err := b.check(); err != nil {
			return n, err
		}
	}
	return n, err
}
