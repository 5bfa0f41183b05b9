package usage

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

const (
	keptHours = 7 * 24
	// wholeHub is the bucket under which the hub's own totals are kept.
	wholeHub = drivers.StateBucket
)

// Hour is the successful requests of one hour.
type Hour struct {
	Start         time.Time `json:"start"`
	Requests      int64     `json:"requests"`
	ReceivedBytes int64     `json:"receivedBytes"`
	SentBytes     int64     `json:"sentBytes"`
	// The sizes are the last that were seen in the hour, of a whole data folder.
	LogicalBytes *int64 `json:"logicalBytes,omitempty"`
	StoredBytes  *int64 `json:"storedBytes,omitempty"`
}

// week holds the hours in which something happened, oldest first.
type week []Hour

func (w week) plus(more ...Hour) week {
	for _, h := range more {
		at, found := slices.BinarySearchFunc(w, h.Start, func(h Hour, start time.Time) int { return h.Start.Compare(start) })
		if !found {
			w = slices.Insert(w, at, Hour{Start: h.Start})
		}
		sum := &w[at]
		sum.Requests, sum.ReceivedBytes, sum.SentBytes = sum.Requests+h.Requests, sum.ReceivedBytes+h.ReceivedBytes, sum.SentBytes+h.SentBytes
		if h.LogicalBytes != nil {
			sum.LogicalBytes, sum.StoredBytes = h.LogicalBytes, h.StoredBytes
		}
	}
	return w
}

func (w week) endingWith(hour time.Time) week {
	return slices.DeleteFunc(w, func(h Hour) bool { return hour.Sub(h.Start) >= keptHours*time.Hour })
}

// ledger keeps each bucket's week across restarts.
type ledger interface {
	read(ctx context.Context, bucket string) (week, error)
	update(ctx context.Context, bucket string, edit func(week) week) error
}

const trafficFolder = "traffic/"

// folderLedger keeps notes, since records would count among a data folder's files.
type folderLedger struct{ folder selfCounter }

func (l folderLedger) read(ctx context.Context, bucket string) (w week, err error) {
	text, err := l.folder.Note(ctx, trafficFolder+bucket)
	if text != nil {
		err = json.Unmarshal(text, &w)
	}
	return w, err
}

func (l folderLedger) update(ctx context.Context, bucket string, edit func(week) week) error {
	w, err := l.read(ctx, bucket)
	if err != nil {
		return err
	}
	text, err := json.Marshal(edit(w))
	if err != nil {
		return err
	}
	return l.folder.SetNote(ctx, trafficFolder+bucket, text)
}

type storeLedger struct{ store drivers.DriverModel }

func trafficPath(bucket string) drivers.Path {
	return drivers.Path{Bucket: drivers.StateBucket, Name: trafficFolder + bucket}
}

func (l storeLedger) read(ctx context.Context, bucket string) (week, error) {
	w, _, err := records.Read[week](ctx, l.store, trafficPath(bucket))
	return w, err
}

func (l storeLedger) update(ctx context.Context, bucket string, edit func(week) week) error {
	_, err := records.Update(ctx, l.store, trafficPath(bucket), func(w *week) error {
		*w = edit(*w)
		return nil
	})
	return err
}

// traffic counts requests in memory, and adds them to the ledger from time to time.
type traffic struct {
	ledger ledger
	now    func() time.Time
	// saving keeps a report from missing the hours that are on their way to the ledger.
	saving sync.RWMutex

	mu      sync.Mutex
	unsaved map[string]*week
}

func newTraffic(l ledger) *traffic {
	return &traffic{ledger: l, now: time.Now, unsaved: map[string]*week{}}
}

func (t *traffic) thisHour() time.Time { return t.now().UTC().Truncate(time.Hour) }

func (t *traffic) add(bucket string, hours ...Hour) {
	t.mu.Lock()
	defer t.mu.Unlock()
	w := t.unsaved[bucket]
	if w == nil {
		w = new(week)
		// The bucket may be a slice of a long request line.
		t.unsaved[strings.Clone(bucket)] = w
	}
	*w = w.plus(hours...)
}

// CountRequest notes a request that succeeded in a bucket.
func (m *Meter) CountRequest(bucket string, received, sent int64) {
	hour := Hour{Start: m.traffic.thisHour(), Requests: 1, ReceivedBytes: received, SentBytes: sent}
	m.traffic.add(bucket, hour)
	m.traffic.add(wholeHub, hour)
}

func (t *traffic) noteSizes(logical, stored int64) {
	t.add(wholeHub, Hour{Start: t.thisHour(), LogicalBytes: &logical, StoredBytes: &stored})
}

func (t *traffic) week(ctx context.Context, bucket string) (week, error) {
	t.saving.RLock()
	defer t.saving.RUnlock()
	saved, err := t.ledger.read(ctx, bucket)
	t.mu.Lock()
	defer t.mu.Unlock()
	if unsaved := t.unsaved[bucket]; unsaved != nil {
		saved = saved.plus(*unsaved...)
	}
	return append(week{}, saved.endingWith(t.thisHour())...), err
}

func (t *traffic) save(ctx context.Context) error {
	t.saving.Lock()
	defer t.saving.Unlock()
	t.mu.Lock()
	unsaved := t.unsaved
	t.unsaved = map[string]*week{}
	t.mu.Unlock()
	var group errgroup.Group
	group.SetLimit(maxParallelRecords)
	for bucket, hours := range unsaved {
		group.Go(func() error {
			err := t.ledger.update(ctx, bucket, func(w week) week { return w.plus(*hours...).endingWith(t.thisHour()) })
			if err != nil {
				t.add(bucket, hours.endingWith(t.thisHour())...)
			}
			return err
		})
	}
	return group.Wait()
}
