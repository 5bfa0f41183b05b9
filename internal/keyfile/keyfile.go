// Package keyfile reads a private key from a file.
package keyfile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/stowhub/stowhub/auth"
)

const maxKeyFileBytes = 4096

// keyLike matches half a key or more, so that a mistyped one is hidden too.
var keyLike = regexp.MustCompile(`[0-9a-fA-F]{32,}`)

// encodingMarks removes all that UTF-8 with a BOM, or UTF-16, adds to ASCII text.
var encodingMarks = strings.NewReplacer("\xef\xbb\xbf", "", "\xff\xfe", "", "\xfe\xff", "", "\x00", "")

// Hide replaces whatever looks like a key.
func Hide(text string) string { return keyLike.ReplaceAllString(text, "[hidden]") }

// Read hides, in its errors, a key that was given in place of the path.
func Read(path string) (*auth.PrivateKey, error) {
	key, err := read(path)
	if err != nil && keyLike.MatchString(path) && errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("no key file %s: %w", Hide(path), ErrKeyAsPath)
	}
	if err != nil {
		return nil, errors.New(Hide(err.Error()))
	}
	return key, nil
}

// ErrKeyAsPath reports a path that looks like a key.
var ErrKeyAsPath = errors.New("give the name of a file, not the key itself")

func read(path string) (*auth.PrivateKey, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("reading the key: %w", err)
	}
	defer func() { _ = file.Close() }()
	text, err := io.ReadAll(io.LimitReader(file, maxKeyFileBytes+1))
	if err != nil {
		return nil, fmt.Errorf("reading the key: %w", err)
	}
	if len(text) > maxKeyFileBytes {
		return nil, fmt.Errorf("%s is not a key file: it has over %d bytes", path, maxKeyFileBytes)
	}
	key, err := auth.ParsePrivateKey(strings.TrimSpace(encodingMarks.Replace(string(text))))
	if err != nil {
		return nil, fmt.Errorf("%s is not a key file: %w", path, err)
	}
	return key, nil
}
