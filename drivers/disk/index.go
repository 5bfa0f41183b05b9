package disk

import (
	"errors"
	"fmt"
	"log/slog"
	"os"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
)

const (
	// indexFormat is pinned so that a newer Pebble cannot change the format unasked.
	indexFormat = pebble.FormatValueSeparation
	// cacheBytes includes the memory tables. A larger cache was no faster at a million files.
	cacheBytes    = 36 << 20
	memTableBytes = 8 << 20
	bloomBits     = 10
)

func (d *Driver) indexOptions(mode openMode) *pebble.Options {
	opts := &pebble.Options{
		FS:                 d.vault.wrapFS(indexFS{d.folder.fs, d.space, &d.health}),
		FormatMajorVersion: indexFormat,
		// A new, empty index would make every content file look unused, and the sweep would
		// delete them.
		ErrorIfNotExists: mode != mayCreate,
		ReadOnly:         mode == readOnly,
		CacheSize:        cacheBytes,
		MemTableSize:     memTableBytes,
		Logger:           indexLogger{d.log},
		EventListener:    d.health.listener(d.log),
	}
	for level := range opts.Levels {
		opts.Levels[level].FilterPolicy = bloom.FilterPolicy(bloomBits)
	}
	return opts
}

func (d *Driver) openIndex(dir string, mode openMode) (*pebble.DB, error) {
	db, err := pebble.Open(d.folder.path(dir), d.indexOptions(mode))
	if err != nil {
		return nil, fmt.Errorf("cannot open its index: %w", err)
	}
	return db, nil
}

// lookup decodes the value of key. The bytes that decode sees are valid only during the call.
func lookup[T any](index getter, key []byte, decode func([]byte) (T, error)) (value T, found bool, err error) {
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
