package index

import (
	"io"
	"maps"
	"slices"

	"github.com/cockroachdb/pebble/v2"
)

// changes maps keys to their new values, and a deleted key to nil.
type changes map[string][]byte

// latest looks for a key in the newer changes, and then in the older.
func latest(key []byte, newer, older changes) (value []byte, changed bool) {
	if value, changed = newer[string(key)]; !changed {
		value, changed = older[string(key)]
	}
	return value, changed
}

var nothingToClose io.Closer = io.NopCloser(nil)

// asFound gives a changed value as Pebble would.
func asFound(value []byte) ([]byte, io.Closer, error) {
	if value == nil {
		return nil, nil, pebble.ErrNotFound
	}
	return value, nothingToClose, nil
}

func (c changes) size() (bytes int) {
	for key, value := range c {
		bytes += len(key) + len(value)
	}
	return bytes
}

// writeTo goes in key order, in which Pebble inserts fastest.
func (c changes) writeTo(batch *pebble.Batch) (err error) {
	keys := slices.AppendSeq(make([]string, 0, len(c)), maps.Keys(c))
	slices.Sort(keys)
	for _, key := range keys {
		if value := c[key]; value == nil {
			err = batch.Delete([]byte(key), nil)
		} else {
			err = batch.Set([]byte(key), value, nil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
