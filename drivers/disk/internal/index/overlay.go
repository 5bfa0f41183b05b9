package index

import (
	"io"
	"maps"
	"slices"

	"github.com/cockroachdb/pebble/v2"
)

// overlay holds changes that the index does not have yet. Its reads see them.
type overlay struct {
	index getter
	// pending has nil for a deleted key. earlier is that of a batch that is still being synced.
	pending, earlier map[string][]byte
	undo             []earlierValue
}

type earlierValue struct {
	key        string
	value      []byte
	wasPending bool
}

var nothingToClose io.Closer = io.NopCloser(nil)

func (o *overlay) Get(key []byte) ([]byte, io.Closer, error) {
	value, pending := o.pending[string(key)]
	if !pending {
		value, pending = o.earlier[string(key)]
	}
	switch {
	case !pending:
		return o.index.Get(key)
	case value == nil:
		return nil, nil, pebble.ErrNotFound
	}
	return value, nothingToClose, nil
}

func (o *overlay) set(key, value []byte) {
	if value == nil {
		value = []byte{}
	}
	o.put(string(key), value)
}

func (o *overlay) delete(key []byte) { o.put(string(key), nil) }

func (o *overlay) put(key string, value []byte) {
	earlier, wasPending := o.pending[key]
	o.undo = append(o.undo, earlierValue{key, earlier, wasPending})
	o.pending[key] = value
}

// keep puts the changes so far beyond the reach of rollBack.
func (o *overlay) keep() { o.undo = o.undo[:0] }

func (o *overlay) rollBack() {
	for _, earlier := range slices.Backward(o.undo) {
		if earlier.wasPending {
			o.pending[earlier.key] = earlier.value
		} else {
			delete(o.pending, earlier.key)
		}
	}
	o.keep()
}

// writeTo goes in key order, in which Pebble inserts fastest.
func (o *overlay) writeTo(batch *pebble.Batch) (err error) {
	for _, key := range slices.Sorted(maps.Keys(o.pending)) {
		if value := o.pending[key]; value == nil {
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
