package index

import (
	"io"
	"slices"
)

// overlay holds changes that the index does not have yet. Its reads see them.
type overlay struct {
	index getter
	// earlier is the pending of a batch that is still being synced.
	pending, earlier changes
	undo             []earlierValue
}

type earlierValue struct {
	key        string
	value      []byte
	wasPending bool
}

func (o *overlay) Get(key []byte) ([]byte, io.Closer, error) {
	if value, changed := latest(key, o.pending, o.earlier); changed {
		return asFound(value)
	}
	return o.index.Get(key)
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
