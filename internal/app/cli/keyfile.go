package cli

import (
	"cmp"
	"errors"
	"io/fs"
	"os"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/internal/base/keyfile"
)

func (a *app) keyPath() string { return cmp.Or(a.keyFile, a.getenv(envKeyFile)) }

func (a *app) loadKey() (*auth.PrivateKey, error) {
	path := a.keyPath()
	if path == "" {
		return nil, usagef("no key: pass --key FILE or set %s; 'stowhub keygen --out FILE' makes one", envKeyFile)
	}
	key, err := keyfile.Read(path, auth.ParsePrivateKey)
	if errors.Is(err, keyfile.ErrKeyAsPath) {
		err = usageError{err}
	}
	return key, err
}

// isKeyFile reports whether file is the key in use, which put must not publish nor get replace.
func (a *app) isKeyFile(file fs.FileInfo) bool {
	key, err := os.Stat(a.keyPath())
	return err == nil && os.SameFile(key, file)
}
