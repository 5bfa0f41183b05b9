// Package textfile reads the small files that people write, however their editor saved them.
package textfile

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
)

// Mark is the byte-order mark, in UTF-8.
const Mark = "\ufeff"

// TooLargeError reports a text over its limit.
type TooLargeError struct{ Limit int }

func (e TooLargeError) Error() string {
	switch {
	case e.Limit%(1<<20) == 0:
		return fmt.Sprintf("it has over %d MiB", e.Limit>>20)
	case e.Limit%(1<<10) == 0:
		return fmt.Sprintf("it has over %d KiB", e.Limit>>10)
	}
	return fmt.Sprintf("it has over %d bytes", e.Limit)
}

// ReadFile returns a file's text, as Decode does.
func ReadFile(path string, limit int) ([]byte, error) {
	raw, err := fileStart(path, inUTF16(limit)+1)
	if err != nil {
		return nil, err
	}
	return Decode(raw, limit)
}

// Read returns a stream's text, as Decode does.
func Read(source io.Reader, limit int) ([]byte, error) {
	raw, err := io.ReadAll(io.LimitReader(source, int64(inUTF16(limit)+1)))
	if err != nil {
		return nil, err
	}
	return Decode(raw, limit)
}

// Decode turns UTF-8, or UTF-16 in either order, into UTF-8 with \n for every line end. It drops one
// byte-order mark, since a second may be part of a password. Bytes that are not UTF-8 stay as they
// are, and broken UTF-16 becomes U+FFFD.
//
// The text may have limit bytes, as it is stored or as it is returned.
func Decode(raw []byte, limit int) ([]byte, error) {
	text := raw
	if order, ok := utf16Order(raw); ok {
		var err error
		if text, err = unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder().Bytes(raw); err != nil {
			return nil, err
		}
	}
	text = bytes.TrimPrefix(text, []byte(Mark))
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	if min(len(raw), len(text)) > limit || len(raw) > inUTF16(limit) {
		return nil, TooLargeError{limit}
	}
	return text, nil
}

// encodingMarks removes all that a byte-order mark, or UTF-16, adds to ASCII.
var encodingMarks = strings.NewReplacer(Mark, "", "\xff\xfe", "", "\xfe\xff", "", "\x00", "")

// ReadASCII returns the text of a file of up to limit bytes that can only be ASCII, less the space
// around it. Knowing that, it also reads a mix of encodings, as a shell's >> leaves.
func ReadASCII(path string, limit int) (string, error) {
	raw, err := fileStart(path, limit+1)
	if err != nil {
		return "", err
	}
	if len(raw) > limit {
		return "", TooLargeError{limit}
	}
	return strings.TrimSpace(encodingMarks.Replace(string(raw))), nil
}

func fileStart(path string, size int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, int64(size)))
}

// inUTF16 is the size of so many ASCII characters and a mark.
func inUTF16(size int) int { return 2 * (size + 1) }

// utf16Order knows unmarked UTF-16 by the zero beside its first character, if that is ASCII.
func utf16Order(raw []byte) (order unicode.Endianness, isUTF16 bool) {
	switch {
	case len(raw) < 2:
	case raw[0] == 0 || string(raw[:2]) == "\xfe\xff":
		return unicode.BigEndian, true
	case raw[1] == 0 || string(raw[:2]) == "\xff\xfe":
		return unicode.LittleEndian, true
	}
	return order, false
}
