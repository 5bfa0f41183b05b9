package usage

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

// For a report, a bucket of over oneListPage files is listed at most once in recountRest.
const (
	oneListPage = 1000
	recountRest = time.Minute
)

// countRecord is what the hubs on an object store share about a bucket.
type countRecord struct {
	drivers.Usage
	// Current is false once the bucket has changed in a way that was not measured.
	Current   bool      `json:"current"`
	CountedAt time.Time `json:"countedAt"`
}

func countPath(bucket string) drivers.Path {
	return drivers.Path{Bucket: drivers.StateBucket, Name: "usage/" + bucket}
}

// tally counts the buckets of a store that does not. Measuring a change costs a request, so it is
// done only where there is a quota. Any other bucket is listed when its figures are wanted.
type tally struct {
	store    drivers.DriverModel
	lifetime time.Duration

	mu     sync.Mutex
	counts map[string]*count
}

// count is this hub's view of one bucket.
type count struct {
	bucket string
	// users is guarded by the tally's mu, and keeps the count from being dropped.
	users      int
	unmeasured atomic.Bool

	mu     sync.Mutex
	shared countRecord
	readAt time.Time
	// unsent is this hub's finished changes, and held the growth of its writes in flight.
	unsent, held drivers.Usage
}

func newTally(store drivers.DriverModel, lifetime time.Duration) *tally {
	return &tally{store: store, lifetime: lifetime, counts: map[string]*count{}}
}

func (t *tally) use(bucket string) (c *count, done func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if c = t.counts[bucket]; c == nil {
		c = &count{bucket: strings.Clone(bucket)}
		t.counts[c.bucket] = c
	}
	c.users++
	return c, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		c.users--
	}
}

// exchange sends this hub's changes, and learns the others'. c.mu is held.
func (t *tally) exchange(ctx context.Context, c *count) (err error) {
	unmeasured, unsent := c.unmeasured.Swap(false), c.unsent
	c.unsent, c.readAt = drivers.Usage{}, time.Now()
	c.shared, err = records.Update(ctx, t.store, countPath(c.bucket), func(r *countRecord) error {
		if !r.Current || (!unmeasured && unsent == drivers.Usage{}) {
			return records.ErrUnchanged
		}
		r.Usage, r.Current = r.Plus(unsent), !unmeasured
		return nil
	})
	if err != nil {
		// The changes may have arrived or not, so they cannot be sent again.
		c.readAt = time.Time{}
		if unmeasured || unsent != (drivers.Usage{}) {
			c.unmeasured.Store(true)
		}
	}
	return err
}

// Recount lists a bucket of an object store, and puts its figures on record.
func Recount(ctx context.Context, store drivers.DriverModel, bucket string) (drivers.Usage, error) {
	counted, err := recount(ctx, store, bucket)
	return counted.Usage, err
}

func recount(ctx context.Context, store drivers.DriverModel, bucket string) (countRecord, error) {
	counted := countRecord{Current: true, CountedAt: time.Now().UTC()}
	for file, err := range drivers.Files(ctx, store, bucket, "") {
		if err != nil {
			return countRecord{}, err
		}
		counted.Usage = counted.Plus(drivers.Usage{Files: 1, Bytes: file.Size})
	}
	return records.Update(ctx, store, countPath(bucket), func(r *countRecord) error {
		*r = counted
		return nil
	})
}

// refresh makes c.shared recent, and current unless mayLag. c.mu is held.
func (t *tally) refresh(ctx context.Context, c *count, mayLag bool) (err error) {
	if c.unmeasured.Load() || time.Since(c.readAt) >= t.lifetime {
		if err := t.exchange(ctx, c); err != nil {
			return err
		}
	}
	if !c.shared.Current && (!mayLag || c.shared.Files <= oneListPage || time.Since(c.shared.CountedAt) >= recountRest) {
		c.unsent = drivers.Usage{}
		c.shared, err = recount(ctx, t.store, c.bucket)
	}
	return err
}

func (t *tally) usage(ctx context.Context, bucket string, afresh, mayLag bool) (drivers.Usage, error) {
	c, done := t.use(bucket)
	defer done()
	c.mu.Lock()
	defer c.mu.Unlock()
	if afresh {
		c.unmeasured.Store(true)
	}
	err := t.refresh(ctx, c, mayLag)
	return c.shared.Plus(c.unsent), err
}

// admit checks growth against the quota and, with hold, sets it aside until settle.
func (t *tally) admit(ctx context.Context, c *count, quota, growth drivers.Usage, hold bool) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	err := t.refresh(ctx, c, false)
	if err == nil {
		err = quota.Admit(c.shared.Plus(c.unsent).Plus(c.held), growth)
	}
	if err == nil && hold {
		c.held = c.held.Plus(gain(growth))
	}
	return err
}

// gain leaves out a saving, which must not be spent before it is made.
func gain(growth drivers.Usage) drivers.Usage {
	return drivers.Usage{Files: max(growth.Files, 0), Bytes: max(growth.Bytes, 0)}
}

// settle ends a change that admit held room for, or one that needs none.
func (c *count) settle(growth drivers.Usage, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.held = c.held.Minus(gain(growth))
	if err == nil {
		c.unsent = c.unsent.Plus(growth)
	} else if errors.Is(err, drivers.ErrUnavailable) {
		c.unmeasured.Store(true)
	}
}

func (t *tally) sizeOf(ctx context.Context, path drivers.Path) (drivers.Usage, error) {
	info, err := t.store.Stat(ctx, path)
	if errors.Is(err, drivers.ErrNotFound) {
		return drivers.Usage{}, nil
	}
	return drivers.Usage{Files: 1, Bytes: info.Size}, err
}

func (t *tally) write(ctx context.Context, path drivers.Path, body io.Reader, opts drivers.WriteOptions) (drivers.FileInfo, error) {
	c, done := t.use(path.Bucket)
	defer done()
	if opts.Quota == (drivers.Usage{}) {
		defer c.unmeasured.Store(true)
		return t.store.Write(ctx, path, body, opts)
	}
	var replaced, growth drivers.Usage
	var err error
	if opts.ArchiveAs == "" {
		replaced, err = t.sizeOf(ctx, path)
	}
	if err == nil {
		err = t.admit(ctx, c, opts.Quota, drivers.Usage{Files: 1, Bytes: opts.SizeHint}.Minus(replaced), false)
	}
	if err != nil {
		return drivers.FileInfo{}, err
	}
	info, err := t.store.Write(ctx, path, &measuredBody{Reader: body, atEnd: func(size int64) error {
		if opts.Waits {
			// Others may have changed the file while this body arrived.
			if replaced, err = t.sizeOf(ctx, path); err != nil {
				return err
			}
		}
		wanted := drivers.Usage{Files: 1, Bytes: size}.Minus(replaced)
		err := t.admit(ctx, c, opts.Quota, wanted, true)
		if err == nil {
			growth = wanted
		}
		return err
	}}, opts)
	c.settle(growth, err)
	return info, err
}

// measuredBody lets atEnd refuse a body once its size is known, before the store has taken it.
type measuredBody struct {
	io.Reader
	atEnd func(size int64) error
	size  int64
	end   error
}

func (b *measuredBody) Read(p []byte) (int, error) {
	if b.end != nil {
		return 0, b.end
	}
	n, err := b.Reader.Read(p)
	b.size += int64(n)
	if b.end = err; err == io.EOF {
		if refusal := b.atEnd(b.size); refusal != nil {
			b.end = refusal
		}
	}
	return n, b.end
}

func (t *tally) remove(ctx context.Context, path drivers.Path, quota drivers.Usage, remove func(context.Context, drivers.Path) error) error {
	c, done := t.use(path.Bucket)
	defer done()
	if quota == (drivers.Usage{}) {
		defer c.unmeasured.Store(true)
		return remove(ctx, path)
	}
	size, err := t.sizeOf(ctx, path)
	if err == nil {
		err = remove(ctx, path)
		c.settle(drivers.Usage{}.Minus(size), err)
	}
	return err
}

// save sends the measured changes. With all, it also says which buckets have changed unmeasured,
// and forgets those that are at rest.
func (t *tally) save(ctx context.Context, all bool) error {
	t.mu.Lock()
	counts := slices.Collect(maps.Values(t.counts))
	t.mu.Unlock()
	var group errgroup.Group
	group.SetLimit(maxParallelRecords)
	for _, c := range counts {
		group.Go(func() (err error) {
			c.mu.Lock()
			defer c.mu.Unlock()
			if c.unsent != (drivers.Usage{}) || (all && c.unmeasured.Load()) {
				return t.exchange(ctx, c)
			}
			t.mu.Lock()
			defer t.mu.Unlock()
			if all && c.users == 0 && !c.unmeasured.Load() {
				delete(t.counts, c.bucket)
			}
			return nil
		})
	}
	return group.Wait()
}
