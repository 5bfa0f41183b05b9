// Package labels keeps the names that the operator gives to buckets.
package labels

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

const (
	folder        = "labels/"
	recordVersion = 1
	maxChars      = 80
	parallelReads = 16
)

// ErrInvalid refuses the text of a label.
var ErrInvalid = fmt.Errorf("a label has at most %d characters, and no control character", maxChars)

var errExposed = fmt.Errorf("%w: anyone can read its store, so a label could not be kept private", drivers.ErrUnsupported)

type record struct {
	Version int    `json:"version"`
	Label   string `json:"label"`
}

func pathOf(bucket string) drivers.Path {
	return drivers.Path{Bucket: drivers.StateBucket, Name: folder + bucket}
}

// IsRecord reports whether path holds a label.
func IsRecord(path drivers.Path) bool {
	return path.Bucket == drivers.StateBucket && strings.HasPrefix(path.Name, folder)
}

// Of returns a bucket's label, or "".
func Of(ctx context.Context, store records.Reader, bucket string) (string, error) {
	r, _, err := records.Read[record](ctx, store, pathOf(bucket))
	return r.Label, err
}

// Set replaces a bucket's label. The empty one removes it.
func Set(ctx context.Context, store drivers.DriverModel, bucket, label string) error {
	switch {
	case utf8.RuneCountInString(label) > maxChars || strings.ContainsFunc(label, unicode.IsControl):
		return ErrInvalid
	case label == "":
		if err := store.Delete(ctx, pathOf(bucket)); !errors.Is(err, drivers.ErrNotFound) {
			return err
		}
		return nil
	case drivers.PropertiesOf(store).ExposesRecords:
		return errExposed
	}
	_, err := records.Update(ctx, store, pathOf(bucket), func(r *record) error {
		*r = record{recordVersion, label}
		return nil
	})
	return err
}

// All returns the labels by bucket.
func All(ctx context.Context, store drivers.DriverModel) (map[string]string, error) {
	found := map[string]string{}
	var mu sync.Mutex
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelReads)
	for file, err := range drivers.Files(ctx, store, drivers.StateBucket, folder) {
		group.Go(func() error {
			if err != nil {
				return err
			}
			bucket := strings.TrimPrefix(file.Name, folder)
			label, err := Of(ctx, store, bucket)
			mu.Lock()
			defer mu.Unlock()
			found[bucket] = label
			return err
		})
	}
	return found, group.Wait()
}
