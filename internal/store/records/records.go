// Package records keeps the hub's own small records in a store that other hubs may share.
package records

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	mathrand "math/rand/v2"
	"time"

	"github.com/stowhub/stowhub/drivers"
)

const (
	maxRecordBytes = 256 << 10
	maxTries       = 20
	retryStep      = 5 * time.Millisecond
	secretBytes    = 32
)

// ErrUnchanged from an edit ends the update with success and no write.
var ErrUnchanged = errors.New("the record needs no change")

// Reader is the part of a store that Read needs.
type Reader interface {
	Read(ctx context.Context, path drivers.Path, span drivers.Range) (*drivers.File, error)
}

// Read decodes a JSON record, or returns the zero value if there is none. The condition holds for
// as long as the record is unchanged. A record that cannot be decoded is an outage.
func Read[T any](ctx context.Context, store Reader, path drivers.Path) (value T, unchanged drivers.Condition, err error) {
	file, err := store.Read(ctx, path, drivers.Range{})
	if errors.Is(err, drivers.ErrNotFound) {
		return value, drivers.Condition{IfAbsent: true}, nil
	}
	if err != nil {
		return value, unchanged, err
	}
	text, err := io.ReadAll(io.LimitReader(file.Body, maxRecordBytes+1))
	if err = errors.Join(err, file.Body.Close()); err == nil && len(text) > maxRecordBytes {
		err = errors.New("it is too long")
	}
	if err == nil {
		err = json.Unmarshal(text, &value)
	}
	if err != nil {
		return value, unchanged, fmt.Errorf("%w: cannot read %s: %w", drivers.ErrUnavailable, path, err)
	}
	return value, drivers.Condition{IfMatch: []string{file.ETag}}, nil
}

// Update applies edit to a record, again if another hub changes it meanwhile.
func Update[T any](ctx context.Context, store drivers.DriverModel, path drivers.Path, edit func(*T) error) (value T, err error) {
	for try := range maxTries {
		var unchanged drivers.Condition
		if value, unchanged, err = Read[T](ctx, store, path); err == nil {
			err = edit(&value)
		}
		if errors.Is(err, ErrUnchanged) {
			return value, nil
		}
		if err != nil {
			return value, err
		}
		text, err := json.Marshal(value)
		if err != nil {
			return value, err
		}
		_, err = store.Write(ctx, path, bytes.NewReader(text), drivers.WriteOptions{ContentType: "application/json", Condition: unchanged, Essential: true})
		if !errors.As(err, new(*drivers.PreconditionError)) && !errors.Is(err, drivers.ErrBusy) {
			return value, err
		}
		time.Sleep(mathrand.N(time.Duration(try+1) * retryStep))
	}
	return value, drivers.ErrBusy
}

// Secret returns the random key of that name, which the first hub to ask for it makes.
func Secret(ctx context.Context, store drivers.DriverModel, name string) ([]byte, error) {
	return Update(ctx, store, drivers.Path{Bucket: drivers.StateBucket, Name: name}, func(key *[]byte) error {
		if len(*key) == secretBytes {
			return ErrUnchanged
		}
		*key = make([]byte, secretBytes)
		_, err := rand.Read(*key)
		return err
	})
}

// PurgeIfThere also succeeds if another change has the path: whoever is removing it will finish that.
func PurgeIfThere(ctx context.Context, store drivers.DriverModel, path drivers.Path) error {
	if err := store.Purge(ctx, path); !errors.Is(err, drivers.ErrNotFound) && !errors.Is(err, drivers.ErrBusy) {
		return err
	}
	return nil
}
