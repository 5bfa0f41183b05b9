package bucket

import (
	"context"
	"errors"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
)

// ErrNoMarks reports a bucket whose private marks cannot be told.
var ErrNoMarks = errors.New("only a running hub tells which files are private")

// PrivatePrefixes returns the starts of the names that the public cannot read. Gaia has none.
func PrivatePrefixes(ctx context.Context, b Bucket) ([]string, error) {
	hub, isHub := b.(*client.Client)
	switch {
	case !isHub && drivers.IsAddress(b.Address()):
		return nil, ErrNoMarks
	case !isHub:
		return []string{""}, nil
	}
	prefixes, err := hub.PrivatePrefixes(ctx)
	if errors.Is(err, client.ErrNotFound) {
		return nil, nil
	}
	return prefixes, err
}
