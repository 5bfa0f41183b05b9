package disk

import (
	"context"
	"encoding/binary"
	"sync"

	"github.com/cockroachdb/pebble/v2"

	"github.com/stowhub/stowhub/drivers"
)

var _ drivers.ChangeLog = (*Driver)(nil)

// durableMark is the number of the last change that is synced.
type durableMark struct {
	mu     sync.Mutex
	number uint64
	// moved is nil while nobody waits.
	moved chan struct{}
}

func (m *durableMark) advance(number uint64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if number > m.number && m.moved != nil {
		close(m.moved)
		m.moved = nil
	}
	m.number = max(m.number, number)
}

// ID implements drivers.ChangeLog.
func (d *Driver) ID() string { return d.id }

// LastChange implements drivers.ChangeLog.
func (d *Driver) LastChange() (uint64, <-chan struct{}) {
	m := &d.durable
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.moved == nil {
		m.moved = make(chan struct{})
	}
	return m.number, m.moved
}

// Changes implements drivers.ChangeLog.
func (d *Driver) Changes(ctx context.Context, after uint64, limit int) ([]drivers.Change, error) {
	last, _ := d.LastChange()
	if after > last {
		return nil, drivers.ErrChangesGone
	}
	wanted := min(last-after, uint64(limit))
	if err := d.enter(ctx); err != nil {
		return nil, err
	}
	defer d.leave()
	iter, err := d.db.NewIter(&pebble.IterOptions{LowerBound: changeKey(after + 1), UpperBound: changeKey(after + 1 + wanted)})
	if err != nil {
		return nil, unavailable(err)
	}
	defer closeQuietly(iter)
	changes := make([]drivers.Change, 0, wanted)
	for iter.First(); iter.Valid(); iter.Next() {
		record := iter.Value()
		changes = append(changes, drivers.Change{Number: binary.BigEndian.Uint64(iter.Key()[1:]), Path: pathOfKey(record), Deleted: record[0] == changeDelete})
	}
	if err := unavailable(iter.Error()); err != nil {
		return nil, err
	}
	if uint64(len(changes)) < wanted {
		return nil, drivers.ErrChangesGone
	}
	return changes, nil
}
