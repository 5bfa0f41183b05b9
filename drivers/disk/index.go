package disk

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	// indexFormat is pinned so that a newer Pebble cannot change the format unasked.
	indexFormat   = pebble.FormatValueSeparation
	cacheBytes    = 96 << 20
	memTableBytes = 16 << 20
	bloomBits     = 10
)

func openIndex(f folder, mustExist bool, log *slog.Logger) (*pebble.DB, error) {
	opts := &pebble.Options{
		FS:                 orderedMarkers{f.fs},
		FormatMajorVersion: indexFormat,
		// A new, empty index would make every content file look unused, and the sweep would
		// delete them.
		ErrorIfNotExists: mustExist,
		CacheSize:        cacheBytes,
		MemTableSize:     memTableBytes,
		Logger:           indexLogger{log},
	}
	for level := range opts.Levels {
		opts.Levels[level].FilterPolicy = bloom.FilterPolicy(bloomBits)
	}
	db, err := pebble.Open(f.path(indexDir), opts)
	if err != nil {
		return nil, fmt.Errorf("cannot open its index: %w", err)
	}
	return db, nil
}

// orderedMarkers syncs the index's folder before Pebble creates a marker file in it. Pebble syncs
// it only afterwards, so a power cut could keep a marker and lose the manifest that it names.
type orderedMarkers struct{ vfs.FS }

func (fs orderedMarkers) Create(path string, category vfs.DiskWriteCategory) (vfs.File, error) {
	if strings.HasPrefix(fs.PathBase(path), "marker.") {
		if err := (folder{fs: fs.FS}).syncDir(fs.PathDir(path)); err != nil {
			return nil, err
		}
	}
	return fs.FS.Create(path, category)
}

// lookup decodes the value of key. The bytes that decode sees are valid only during the call.
func lookup[T any](index pebble.Reader, key []byte, decode func([]byte) (T, error)) (value T, found bool, err error) {
	raw, closer, err := index.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return value, false, nil
	}
	if err != nil {
		return value, false, unavailable(err)
	}
	defer closeQuietly(closer)
	value, err = decode(raw)
	return value, err == nil, unavailable(err)
}

// indexLogger sends Pebble's messages to slog.
type indexLogger struct{ log *slog.Logger }

func (l indexLogger) Infof(format string, args ...any) {
	l.log.Debug("index: " + fmt.Sprintf(format, args...))
}

func (l indexLogger) Errorf(format string, args ...any) {
	l.log.Error("index: " + fmt.Sprintf(format, args...))
}

// Fatalf must not return, and net/http would swallow a panic and go on serving.
func (l indexLogger) Fatalf(format string, args ...any) {
	l.Errorf(format, args...)
	os.Exit(1)
}
