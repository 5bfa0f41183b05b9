package objects

import (
	"cmp"
	"context"
	"fmt"
	"hash/maphash"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/pause"
)

const (
	defaultTimeout = 10 * time.Second
	maxTries       = 4
	firstBackoff   = 100 * time.Millisecond
	lockStripes    = 256
)

var errClosed = fmt.Errorf("%w: the store is closed", drivers.ErrUnavailable)

// Settings are what every object store is configured with.
type Settings struct {
	// Bucket is the S3 bucket or the Azure container.
	Bucket string
	// CacheControl is stored with each object, for reads that go straight to the store.
	CacheControl string
	// Timeout ends a request that makes no headway. The default is 10 s.
	Timeout time.Duration
	// PermanentFiles lets writes mark files permanent. From then on, for every hub that opens the
	// bucket, a write costs a second request.
	PermanentFiles bool
	// OnlyReads opens the bucket with no probe, so that nothing is written or created. Nothing must
	// then be changed through the Driver.
	OnlyReads bool
	// Logger receives warnings. Nil means slog.Default().
	Logger *slog.Logger
}

func (s Settings) timeout() time.Duration { return cmp.Or(s.Timeout, defaultTimeout) }

// Store is a Client and what has to be known about it.
type Store struct {
	Client    Client
	Transport *Transport
	// Endpoint and CredentialKeys go into the messages of a failed start.
	Endpoint, CredentialKeys string
	// PartBytes is the most that one request carries.
	PartBytes int64
	// ACL is the canned one that public files get, if any.
	ACL string
	// Seeks and ListsMetadata are as in drivers.Properties.
	Seeks, ListsMetadata bool
	// CheckName, if set, refuses with ErrBadPath a name that the store would alter.
	CheckName func(name string) error
}

// Driver keeps each file in the object "{bucket}/{name}", as Gaia does.
type Driver struct {
	store    Store
	settings Settings
	abilities
	guardsPermanent bool
	closed          atomic.Bool
	memory          *partMemory

	// locks order the changes of a path when the store does not check conditions.
	locks [lockStripes]chan struct{}
	seed  maphash.Seed
}

var _ drivers.DriverModel = (*Driver)(nil)

// Open creates the bucket if it is missing, and finds out what the store can do.
func Open(ctx context.Context, store Store, settings Settings) (*Driver, error) {
	settings.Logger = cmp.Or(settings.Logger, slog.Default())
	d := &Driver{store: store, settings: settings, memory: newPartMemory(), seed: maphash.MakeSeed()}
	for i := range d.locks {
		d.locks[i] = make(chan struct{}, 1)
	}
	err := d.probe(ctx)
	if err == nil && !settings.OnlyReads {
		err = d.findPermanentMarker(ctx)
	}
	if err != nil {
		_ = d.Close()
		return nil, err
	}
	return d, nil
}

// ReadURLPrefix returns "": the bucket is taken to be private.
func (d *Driver) ReadURLPrefix() string { return "" }

// Properties implements what drivers.PropertiesOf asks for.
func (d *Driver) Properties() drivers.Properties {
	return drivers.Properties{
		KeepsMetadata: true, ListsMetadata: d.store.ListsMetadata, Seeks: d.store.Seeks, ExposesRecords: d.exposed, NormalizesNames: d.normalizes,
	}
}

// ExposesRecords reports whether anyone can read the hub's own records straight from the store.
func (d *Driver) ExposesRecords() bool { return d.exposed }

// Close implements drivers.DriverModel.
func (d *Driver) Close() error {
	d.closed.Store(true)
	d.store.Transport.base.CloseIdleConnections()
	return nil
}

// keyOf is the key layout.
func (d *Driver) keyOf(path drivers.Path) (string, error) {
	if d.closed.Load() {
		return "", errClosed
	}
	if d.store.CheckName != nil {
		if err := d.store.CheckName(path.String()); err != nil {
			return "", err
		}
	}
	return path.String(), nil
}

// keyToChange refuses a spelling under which a change would pass for one of another file.
func (d *Driver) keyToChange(path drivers.Path) (string, error) {
	if d.normalizes && !norm.NFC.IsNormalString(path.String()) {
		return "", fmt.Errorf("%w: this hub's store takes all Unicode spellings of a name for one, so a change must use the composed one (NFC)", drivers.ErrBadPath)
	}
	return d.keyOf(path)
}

// try repeats a request whose failure may pass. inDoubt reports that a try before the last may
// have taken effect.
func (d *Driver) try(ctx context.Context, request func() error) (inDoubt bool, err error) {
	for tries := 1; ; tries++ {
		err = request()
		kind := failureOf(err)
		if passing := kind == uncertain || kind == throttled || kind == conflict; !passing || tries == maxTries {
			return inDoubt, err
		}
		inDoubt = inDoubt || (kind == uncertain && !neverSent(err))
		wait := rand.N(firstBackoff << tries)
		// R2 takes one write of a key a second.
		if hasStatus(err, http.StatusTooManyRequests) {
			wait += time.Second
		}
		if !pause.For(ctx, wait) {
			return inDoubt, ctx.Err()
		}
	}
}

// fetch is try for a request that may be repeated freely.
func fetch[T any](ctx context.Context, d *Driver, request func() (T, error)) (result T, err error) {
	_, err = d.try(ctx, func() error {
		result, err = request()
		return err
	})
	return result, err
}

// lock keeps this hub's other changes off a key, if the store cannot.
func (d *Driver) lock(ctx context.Context, key string) (unlock func(), err error) {
	if d.checksConditions {
		return func() {}, nil
	}
	lock := d.locks[maphash.String(d.seed, key)%lockStripes]
	select {
	case lock <- struct{}{}:
		return func() { <-lock }, nil
	case <-time.After(d.settings.timeout()):
		return nil, unavailable(errStalled)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
