// Package defaults keeps the hub and the key file that commands use when they are given none.
package defaults

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"

	"github.com/pelletier/go-toml/v2"

	"github.com/stowhub/stowhub/internal/base/textfile"
)

const maxFileBytes = 64 << 10

// Saved is what the file holds. It names the key's file, and never holds the key.
type Saved struct {
	Hub     string `toml:"hub,omitempty" json:"hub,omitempty"`
	KeyFile string `toml:"keyFile,omitempty" json:"keyFile,omitempty"`
}

// Path returns where the file belongs, or "" if the user has no config folder. Unlike
// os.UserConfigDir it asks only getenv, and lets XDG_CONFIG_HOME decide on every system.
func Path(getenv func(string) string) string {
	folder := getenv("XDG_CONFIG_HOME")
	switch {
	case filepath.IsAbs(folder):
	case runtime.GOOS == "windows":
		folder = getenv("AppData")
	case runtime.GOOS == "darwin":
		folder = filepath.Join(getenv("HOME"), "Library", "Application Support")
	default:
		folder = filepath.Join(getenv("HOME"), ".config")
	}
	if !filepath.IsAbs(folder) {
		return ""
	}
	return filepath.Join(folder, "stowhub", "client.toml")
}

// Load takes a missing file for an empty one, and so a folder that the user may not enter, as
// another user's home is after su.
func Load(path string) (saved Saved, err error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.ENOTDIR) {
		return saved, nil
	}
	text, err := textfile.ReadFile(path, maxFileBytes)
	if err == nil {
		err = toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(&saved)
	}
	if errors.As(err, new(*toml.StrictMissingError)) {
		err = errors.New("it may set only hub and keyFile")
	}
	if err != nil {
		return Saved{}, fmt.Errorf("cannot read %s: %w; correct it, or run 'stowhub use --forget'", path, err)
	}
	if saved.KeyFile != "" && !filepath.IsAbs(saved.KeyFile) {
		saved.KeyFile = filepath.Join(filepath.Dir(path), saved.KeyFile)
	}
	return saved, nil
}

// Save replaces the file in one step.
func Save(path string, saved Saved) error {
	text, err := toml.Marshal(saved)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(path), ".client-")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(text)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

// Forget removes the file, if there is one.
func Forget(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
