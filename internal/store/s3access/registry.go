// Package s3access keeps the records that say who may do what over S3: the buckets, and the keys
// that the operator has issued.
package s3access

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base32"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

const (
	recordVersion = 1
	hubKeyName    = "s3-key"
	cachedRecords = 8192
	parallelReads = 16
	secretChars   = 40
)

// The kinds of refusal, each wrapped with its cause.
var (
	ErrInvalid  = errors.New("bad request")
	ErrNoBucket = errors.New("no such S3 bucket")
	ErrNoKey    = errors.New("no such S3 key")
	ErrTaken    = errors.New("another user has a bucket of that name")
	ErrTooMany  = errors.New("the hub has its most S3 buckets")
)

var errExposed = fmt.Errorf("%w: anyone can read its store, so S3 keys and buckets could not be kept private", drivers.ErrUnsupported)

// Registry is safe for concurrent use. It sees another hub's changes within its lifetime.
type Registry struct {
	store   drivers.DriverModel
	buckets *records.Cache[Bucket]
	keys    *records.Cache[Key]
	hubKey  atomic.Pointer[[]byte]
}

// New returns the registry in store.
func New(store drivers.DriverModel, lifetime time.Duration) *Registry {
	r := &Registry{store: store}
	r.buckets, _ = records.NewCache(cachedRecords, lifetime, loader[Bucket](store, bucketsFolder)) // fails only for a size below 1
	r.keys, _ = records.NewCache(cachedRecords, lifetime, loader[Key](store, keysFolder))
	return r
}

// versioned is a record. Its version is 0 if there is none.
type versioned interface{ version() int }

func pathOf(folder, name string) drivers.Path {
	return drivers.Path{Bucket: drivers.StateBucket, Name: folder + name}
}

// checkVersion refuses a later version, which may restrict access in a way that this one cannot see.
func checkVersion(record versioned, path drivers.Path) error {
	if record.version() > recordVersion {
		return fmt.Errorf("%w: %s has version %d; upgrade Stowhub", drivers.ErrUnavailable, path, record.version())
	}
	return nil
}

func loader[T versioned](store drivers.DriverModel, folder string) func(context.Context, string, T) (T, error) {
	return func(ctx context.Context, name string, _ T) (T, error) {
		record, _, err := records.Read[T](ctx, store, pathOf(folder, name))
		return record, cmp.Or(err, checkVersion(record, pathOf(folder, name)))
	}
}

func update[T versioned](ctx context.Context, r *Registry, cache *records.Cache[T], folder, name string, edit func(*T) error) (T, error) {
	defer cache.Forget(name)
	return records.Update(ctx, r.store, pathOf(folder, name), func(record *T) error {
		if err := checkVersion(*record, pathOf(folder, name)); err != nil {
			return err
		}
		return edit(record)
	})
}

func (r *Registry) names(ctx context.Context, folder string) (names []string, err error) {
	for file, err := range drivers.Files(ctx, r.store, drivers.StateBucket, folder) {
		if err != nil {
			return nil, err
		}
		names = append(names, strings.TrimPrefix(file.Name, folder))
	}
	return names, nil
}

// all returns the records in a folder, by name.
func all[T versioned](ctx context.Context, r *Registry, cache *records.Cache[T], folder string) ([]T, error) {
	names, err := r.names(ctx, folder)
	if err != nil {
		return nil, err
	}
	found := make([]T, len(names))
	var group errgroup.Group
	group.SetLimit(parallelReads)
	for i, name := range names {
		group.Go(func() (err error) {
			found[i], err = lookUp(ctx, cache, name)
			return err
		})
	}
	err = group.Wait()
	return slices.DeleteFunc(found, func(record T) bool { return record.version() == 0 }), err
}

// lookUp does not trust the cache that a record is missing, since another hub may just have made it.
func lookUp[T versioned](ctx context.Context, cache *records.Cache[T], name string) (T, error) {
	record, err := cache.Get(ctx, name, time.Now())
	if err == nil && record.version() == 0 {
		cache.Drop(name)
	}
	return record, err
}

// SecretOf derives the secret of an access key id that this hub issues.
func (r *Registry) SecretOf(ctx context.Context, id string) (string, error) {
	key := r.hubKey.Load()
	if key == nil {
		if drivers.PropertiesOf(r.store).ExposesRecords {
			return "", errExposed
		}
		made, err := records.Secret(ctx, r.store, hubKeyName)
		if err != nil {
			return "", err
		}
		key = &made
		r.hubKey.Store(key)
	}
	mac := hmac.New(sha256.New, *key)
	mac.Write([]byte(id))
	return strings.ToLower(base32.StdEncoding.EncodeToString(mac.Sum(nil))[:secretChars]), nil
}

// Lock leaves nothing open that a lost record may have closed: it ends every issued key, makes every
// object private and disables the lifecycle rules. It is for a store that no hub is using, whose records can be read.
func (r *Registry) Lock(ctx context.Context) error {
	keys, keysErr := r.Keys(ctx)
	buckets, err := r.Buckets(ctx)
	err = errors.Join(err, keysErr)
	for _, key := range keys {
		err = errors.Join(err, r.EndKey(ctx, key.ID))
	}
	for _, bucket := range buckets {
		err = errors.Join(err, r.ChangeBucket(ctx, bucket, func(b *Bucket) {
			b.Locked, b.PublicRead, b.Policy, b.PublicPatterns = true, false, "", nil
			for i := range b.Lifecycle {
				b.Lifecycle[i].Status = "Disabled"
			}
		}))
	}
	return err
}
