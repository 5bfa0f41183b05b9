// Package keyfile reads and creates the files that hold a private key or a storage key.
package keyfile

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"

	"github.com/stowhub/stowhub/internal/base/textfile"
)

const maxKeyFileBytes = 4096

// keyLike matches a storage key, or half a private key or more, so that a mistyped one is hidden too.
var keyLike = regexp.MustCompile(`[A-Za-z0-9+/]{43,}=|^[A-Za-z0-9+/]{43}$|[0-9a-fA-F]{32,}`)

// ErrKeyAsPath reports a path that looks like a key.
var ErrKeyAsPath = errors.New("give the name of a file, not the key itself")

// Hide replaces whatever looks like a key.
func Hide(text string) string { return keyLike.ReplaceAllString(text, "[hidden]") }

// ReadStorage reads the key of an encrypted store.
func ReadStorage(path string) (*[32]byte, error) { return Read(path, parseStorageKey) }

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

// Read returns what parse makes of a key file. Its errors hide a key that was given in place of the path.
func Read[Key any](path string, parse func(string) (*Key, error)) (*Key, error) {
	text, err := textfile.ReadASCII(path, maxKeyFileBytes)
	if keyLike.MatchString(path) && errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("no key file %s: %w", Hide(path), ErrKeyAsPath)
	}
	if errors.As(err, new(textfile.TooLargeError)) {
		return nil, fmt.Errorf("%s is not a key file: %w", Hide(path), err)
	}
	if err != nil {
		return nil, errors.New("reading the key: " + Hide(err.Error()))
	}
	key, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s is not a key file: %w", Hide(path), err)
	}
	return key, nil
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
