package auth

import (
	"context"
	"fmt"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

const accountVersion = 1

// account is the stored record of a bucket's reservation and private prefixes.
type account struct {
	Version     int                `json:"version"`
	Reservation *storedReservation `json:"reservation,omitempty"`
	Private     []string           `json:"private,omitempty"`
}

// AccountPath is where a bucket's reservation and private prefixes are stored.
func AccountPath(bucket string) drivers.Path { return records.AccountPath(bucket) }

// AccountOf returns the bucket whose AccountPath is path.
func AccountOf(path drivers.Path) (bucket string, ok bool) { return records.AccountOf(path) }

// check refuses a later version, which may restrict the bucket in a way that this one cannot see.
func (held account) check(bucket string) error {
	if held.Version > accountVersion {
		return fmt.Errorf("%w: %s has version %d; upgrade Stowhub", drivers.ErrUnavailable, AccountPath(bucket), held.Version)
	}
	return nil
}

func (a *Authorizer) loadAccount(ctx context.Context, bucket string, _ account) (account, error) {
	held, _, err := records.Read[account](ctx, a.store, AccountPath(bucket))
	if err != nil {
		return held, err
	}
	return held, held.check(bucket)
}

func (a *Authorizer) updateAccount(ctx context.Context, bucket string, edit func(*account) error) (account, error) {
	if err := CheckAddress(bucket); err != nil {
		return account{}, fmt.Errorf("%w: the address is %w", ErrBadRequest, err)
	}
	defer a.accounts.Forget(bucket)
	return records.Update(ctx, a.store, AccountPath(bucket), func(held *account) error {
		if err := held.check(bucket); err != nil {
			return err
		}
		held.Version = accountVersion
		return edit(held)
	})
}
