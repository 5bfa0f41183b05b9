package cli

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"slices"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/internal/base/keyfile"
)

func (a *app) chooseKey() (string, error) {
	return a.orSaved(cmp.Or(a.keyFile, a.pathIn(envKeyFile)), savedKeyFile)
}

// keyPath is for a command that can do without a key.
func (a *app) keyPath() string {
	path, _ := a.chooseKey()
	return path
}

func (a *app) loadKey() (*auth.PrivateKey, error) {
	path, err := a.chooseKey()
	if err != nil {
		return nil, err
	}
	if path == "" {
		return nil, usagef("no key: pass --key FILE, set %s, or save one with 'stowhub use --key FILE'; 'stowhub keygen --out FILE' makes one", envKeyFile)
	}
	key, err := keyfile.Read(path, auth.ParsePrivateKey)
	if errors.Is(err, keyfile.ErrKeyAsPath) {
		err = usageError{err}
	}
	return key, err
}

// isKeyFile reports whether file is the key in use or the saved one, which no command may publish,
// replace or delete.
func (a *app) isKeyFile(file fs.FileInfo) bool {
	a.findKeys.Do(func() {
		saved, _ := a.orSaved("", savedKeyFile)
		for _, path := range []string{a.keyPath(), saved} {
			if key, err := os.Stat(path); err == nil {
				a.keyFiles = append(a.keyFiles, key)
			}
		}
	})
	return slices.ContainsFunc(a.keyFiles, func(key fs.FileInfo) bool { return os.SameFile(key, file) })
}
