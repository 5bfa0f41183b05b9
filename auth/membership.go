package auth

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/stowhub/stowhub/drivers"
)

// Applicant is a bucket whose token has been verified.
type Applicant struct {
	Bucket string
	// Sponsor is the address that signed its association token, or "".
	Sponsor string
	// Writing is zero for anything but a write.
	Writing Upload
}

// Membership decides whom a hub serves.
type Membership interface {
	// Admit refuses with ErrInvalidToken or ErrNotEnoughProof, or fails with a driver's error.
	Admit(ctx context.Context, applicant Applicant) error
}

type open struct{}

func (open) Admit(context.Context, Applicant) error { return nil }

type whitelist map[string]bool

func (listed whitelist) Admit(_ context.Context, applicant Applicant) error {
	if listed[applicant.Bucket] || listed[applicant.Sponsor] {
		return nil
	}
	return invalid(fmt.Errorf("%s is not on this hub's whitelist", cmp.Or(applicant.Sponsor, applicant.Bucket)))
}

type both [2]Membership

func (b both) Admit(ctx context.Context, applicant Applicant) error {
	if err := b[0].Admit(ctx, applicant); err != nil {
		return err
	}
	return b[1].Admit(ctx, applicant)
}

// reservationHolders admits whom others do, and any bucket with a reservation, expired or not.
type reservationHolders struct {
	a      *Authorizer
	others Membership
}

func (h reservationHolders) Admit(ctx context.Context, applicant Applicant) error {
	refusal := h.others.Admit(ctx, applicant)
	if refusal == nil || errors.Is(refusal, drivers.ErrUnavailable) {
		return refusal
	}
	held, err := h.a.accounts.Get(ctx, applicant.Bucket, h.a.now())
	if err == nil && held.Reservation == nil {
		return refusal
	}
	return err
}

// SetWhitelist replaces Options.Whitelist, for requests from now on.
func (a *Authorizer) SetWhitelist(addresses []string) error {
	var members Membership = open{}
	if addresses != nil {
		listed := make(whitelist, len(addresses))
		for i, address := range addresses {
			if err := CheckAddress(address); err != nil {
				return fmt.Errorf("whitelist entry %d: %w", i+1, err)
			}
			listed[address] = true
		}
		members = listed
	}
	if a.opts.Also != nil {
		members = both{members, a.opts.Also}
	}
	a.membership.Store(new(Membership(reservationHolders{a, members})))
	return nil
}
