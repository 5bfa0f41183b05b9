package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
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

func hideKeys(text string) string { return keyLike.ReplaceAllString(text, "[hidden]") }

func (a *app) keyPath() string { return cmp.Or(a.keyFile, a.getenv(envKeyFile)) }

func (a *app) loadKey() (*auth.PrivateKey, error) {
	path := a.keyPath()
	if path == "" {
		return nil, usagef("no key: pass --key FILE or set %s; 'stowhub keygen --out FILE' makes one", envKeyFile)
	}
	key, err := readKeyFile(path)
	if errors.Is(err, fs.ErrNotExist) && keyLike.MatchString(path) {
		return nil, usagef("no key file %s: --key and %s take the name of a file, not the key itself", path, envKeyFile)
	}
	if err != nil {
		return nil, errors.New(hideKeys(err.Error()))
	}
	return key, nil
}

func readKeyFile(path string) (*auth.PrivateKey, error) {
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

// isKeyFile reports whether file is the key in use, which put must not publish nor get replace.
func (a *app) isKeyFile(file fs.FileInfo) bool {
	key, err := os.Stat(a.keyPath())
	return err == nil && os.SameFile(key, file)
}
