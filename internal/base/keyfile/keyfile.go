// Package keyfile reads and creates the files that hold a private key or a storage key.
package keyfile

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/stowhub/stowhub/auth"
)

const maxKeyFileBytes = 4096

// keyLike matches a storage key, or half a private key or more, so that a mistyped one is hidden too.
var keyLike = regexp.MustCompile(`[A-Za-z0-9+/]{43,}=|^[A-Za-z0-9+/]{43}$|[0-9a-fA-F]{32,}`)

// encodingMarks removes all that UTF-8 with a BOM, or UTF-16, adds to ASCII text.
var encodingMarks = strings.NewReplacer("\xef\xbb\xbf", "", "\xff\xfe", "", "\xfe\xff", "", "\x00", "")

// ErrKeyAsPath reports a path that looks like a key.
var ErrKeyAsPath = errors.New("give the name of a file, not the key itself")

// Hide replaces whatever looks like a key.
func Hide(text string) string { return keyLike.ReplaceAllString(text, "[hidden]") }

// Read reads a private key.
func Read(path string) (*auth.PrivateKey, error) { return read(path, auth.ParsePrivateKey) }

// ReadStorage reads the key of an encrypted store.
func ReadStorage(path string) (*[32]byte, error) { return read(path, parseStorageKey) }

// IsStorageKey reports whether text is what such a key's file holds.
func IsStorageKey(text string) bool {
	_, err := parseStorageKey(text)
	return err == nil
}

func parseStorageKey(text string) (*[32]byte, error) {
	key, err := base64.StdEncoding.DecodeString(text)
	if err != nil || len(key) != 32 {
		return nil, errors.New("it must hold 32 random bytes in base64, as 'stowhub keygen --storage' writes")
	}
	return (*[32]byte)(key), nil
}

// read hides, in its errors, a key that was given in place of the path.
func read[Key any](path string, parse func(string) (*Key, error)) (*Key, error) {
	text, err := readText(path)
	if keyLike.MatchString(path) && errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("no key file %s: %w", Hide(path), ErrKeyAsPath)
	}
	if err != nil {
		return nil, errors.New(Hide(err.Error()))
	}
	key, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s is not a key file: %w", Hide(path), err)
	}
	return key, nil
}

func readText(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", fmt.Errorf("reading the key: %w", err)
	}
	defer func() { _ = file.Close() }()
	text, err := io.ReadAll(io.LimitReader(file, maxKeyFileBytes+1))
	if err != nil {
		return "", fmt.Errorf("reading the key: %w", err)
	}
	if len(text) > maxKeyFileBytes {
		return "", fmt.Errorf("%s is not a key file: it has over %d bytes", path, maxKeyFileBytes)
	}
	return strings.TrimSpace(encodingMarks.Replace(string(text))), nil
}

// Create writes a key's text to a new file that only its owner can read.
func Create(path, text string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists, and keygen never overwrites a file", path)
	}
	if err != nil {
		return err
	}
	_, err = file.WriteString(text + "\n")
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		_ = os.Remove(path)
		return err
	}
	Sync(path)
	return nil
}

// Sync makes a key file outlast a power cut, as what it encrypts will. A file that cannot be
// synced, such as a mounted secret, has its lasting copy elsewhere.
func Sync(path string) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return
	}
	for _, name := range []string{path, filepath.Dir(path)} {
		if file, err := os.Open(name); err == nil {
			_, _ = file.Sync(), file.Close()
		}
	}
}
