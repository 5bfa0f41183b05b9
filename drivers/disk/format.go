package disk

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	formatVersion  = 1
	maxFormatBytes = 64 << 10
)

// format is the content of formatFile.
type format struct {
	Version int `json:"version"`
	// ID tells this store from every other.
	ID string `json:"id"`
	// Requires names the features without which it cannot be read.
	Requires []string `json:"requires,omitempty"`
	// WrappedKey is the data key of an encrypted store, sealed with its Key.
	WrappedKey []byte `json:"wrappedKey,omitempty"`
}

func newFormat(key *Key) format {
	f := format{Version: formatVersion, ID: rand.Text()}
	if key != nil {
		f.Requires = []string{encryptionFeature}
		f.wrap(randomKey(), *key)
	}
	return f
}

func (f folder) readFormat() (found format, err error) {
	file, err := f.fs.Open(f.path(formatFile))
	if err != nil {
		return found, err
	}
	defer closeQuietly(file)
	if err := json.NewDecoder(io.LimitReader(file, maxFormatBytes)).Decode(&found); err != nil {
		return found, fmt.Errorf("its %s file is damaged: %w", formatFile, err)
	}
	switch {
	case found.Version < 1:
		return found, fmt.Errorf("its %s file is damaged: it names no format version", formatFile)
	case found.Version > formatVersion:
		return found, fmt.Errorf("it has format version %d, and this Stowhub reads up to %d; upgrade Stowhub", found.Version, formatVersion)
	case slices.ContainsFunc(found.Requires, func(feature string) bool { return feature != encryptionFeature }):
		return found, fmt.Errorf("it needs the features %q, not all of which this Stowhub has; upgrade Stowhub", found.Requires)
	}
	return found, nil
}

// writeFormat writes and syncs a file that is to be renamed to formatFile.
func (f folder) writeFormat(name string, content format) error {
	file, err := f.fs.Create(f.path(name), vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	return errors.Join(json.NewEncoder(file).Encode(content), file.Sync(), file.Close())
}
