package auth

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

const (
	reservationPrefix = "r1:"
	maxMegabytes      = 1e12
)

// Reservation admits an address, with a quota of its own, until it expires.
type Reservation struct {
	Address string `json:"address"`
	// Megabytes are of 2^20 bytes. Files of 0 is no limit.
	Megabytes float64   `json:"megabytes"`
	Files     int64     `json:"files"`
	ExpiresAt time.Time `json:"expiresAt"`
}

// Quota returns the reservation's limits.
func (r Reservation) Quota() drivers.Usage {
	return drivers.Usage{Files: r.Files, Bytes: int64(math.Ceil(r.Megabytes * (1 << 20)))}
}

// CheckWritable fails with ErrReadOnly once the reservation has expired.
func (r Reservation) CheckWritable(now time.Time) error {
	if now.Before(r.ExpiresAt) {
		return nil
	}
	return fmt.Errorf("%w: its reservation expired at %s", ErrReadOnly, r.ExpiresAt.UTC().Format(time.RFC3339))
}

func (r Reservation) check() error {
	switch {
	case r.Megabytes <= 0 || r.Megabytes > maxMegabytes:
		return fmt.Errorf("%w: megabytes must be above 0 and at most 10^12", ErrBadRequest)
	case r.Files < 0:
		return fmt.Errorf("%w: files must not be negative", ErrBadRequest)
	case r.ExpiresAt.IsZero():
		return fmt.Errorf("%w: a reservation needs expiresAt, such as 2030-01-31T00:00:00Z", ErrBadRequest)
	}
	return nil
}

type storedReservation struct {
	Reservation
	// The token has 130 random bits, so a fast hash is enough.
	TokenHash string `json:"tokenSha256"`
	// ID changes with the token, and ends the data access tokens issued before.
	ID string `json:"id"`
}

func hashToken(token string) string {
	hash := sha256.Sum256([]byte(token))
	return hex.EncodeToString(hash[:])
}

func (r *storedReservation) newToken() string {
	token := reservationPrefix + rand.Text()
	r.TokenHash, r.ID = hashToken(token), rand.Text()
	return token
}

// Reserve makes a reservation and returns its token, which is not kept.
func (a *Authorizer) Reserve(ctx context.Context, r Reservation) (token string, err error) {
	_, err = a.updateAccount(ctx, r.Address, func(held *account) error {
		if held.Reservation != nil {
			return ErrReserved
		}
		held.Reservation = &storedReservation{Reservation: r}
		token = held.Reservation.newToken()
		return r.check()
	})
	return token, err
}

func (a *Authorizer) updateReservation(ctx context.Context, address string, edit func(*account) error) (account, error) {
	return a.updateAccount(ctx, address, func(held *account) error {
		if held.Reservation == nil {
			return ErrNoReservation
		}
		return edit(held)
	})
}

// ChangeReservation lets edit change the size and the expiry, and returns the result.
func (a *Authorizer) ChangeReservation(ctx context.Context, address string, edit func(*Reservation)) (Reservation, error) {
	held, err := a.updateReservation(ctx, address, func(held *account) error {
		// Tokens that ended with the expiry stay ended.
		if held.Reservation.CheckWritable(a.now()) != nil {
			held.Reservation.ID = rand.Text()
		}
		edit(&held.Reservation.Reservation)
		held.Reservation.Address = address
		return held.Reservation.check()
	})
	if err != nil {
		return Reservation{}, err
	}
	return held.Reservation.Reservation, nil
}

// ReplaceReservationToken ends the reservation's token and the data access tokens issued under it.
func (a *Authorizer) ReplaceReservationToken(ctx context.Context, address string) (token string, err error) {
	_, err = a.updateReservation(ctx, address, func(held *account) error {
		token = held.Reservation.newToken()
		return nil
	})
	return token, err
}

// EndReservation leaves the bucket's files and private prefixes as they are.
func (a *Authorizer) EndReservation(ctx context.Context, address string) error {
	_, err := a.updateReservation(ctx, address, func(held *account) error {
		held.Reservation = nil
		return nil
	})
	return err
}

// ReservationOf returns nil if the bucket has none.
func (a *Authorizer) ReservationOf(ctx context.Context, bucket string) (*Reservation, error) {
	if !drivers.IsAddress(bucket) {
		return nil, nil
	}
	held, err := a.accounts.Get(ctx, bucket, a.now())
	if err != nil || held.Reservation == nil {
		return nil, err
	}
	return new(held.Reservation.Reservation), nil
}

// Reservations returns those among one page of the buckets that have records, and the next cursor.
func (a *Authorizer) Reservations(ctx context.Context, cursor string) (found []Reservation, next string, err error) {
	const pageSize = 100
	page, err := a.store.List(ctx, drivers.StateBucket, drivers.ListOptions{Prefix: records.AccountsFolder, Cursor: cursor, Limit: pageSize})
	if err != nil {
		return nil, "", err
	}
	for _, file := range page.Files {
		held, err := a.loadAccount(ctx, strings.TrimPrefix(file.Name, records.AccountsFolder), account{})
		if err != nil {
			return nil, "", err
		}
		if held.Reservation != nil {
			found = append(found, held.Reservation.Reservation)
		}
	}
	return found, page.Next, nil
}

// reservationCredential proves nothing until checkReservationOf has compared it.
func reservationCredential(token, bucket string) (*credential, error) {
	if err := CheckAddress(bucket); err != nil {
		return nil, invalid(fmt.Errorf("the bucket is %w", err))
	}
	return &credential{kind: reservationToken, bucket: bucket, expires: math.Inf(1), tokenHash: hashToken(token)}, nil
}

// checkReservationOf holds a reservation token, or a token issued under one, to the reservation.
func (a *Authorizer) checkReservationOf(ctx context.Context, cred *credential, now time.Time) error {
	if cred.kind == accessToken && cred.access.Reservation == "" {
		return nil
	}
	held, err := a.accounts.Get(ctx, cred.bucket, now)
	r := held.Reservation
	switch {
	case err != nil:
		return err
	case cred.kind == reservationToken:
		if r == nil || subtle.ConstantTimeCompare([]byte(r.TokenHash), []byte(cred.tokenHash)) != 1 {
			return invalid(errors.New("it is not the token of a reservation of this bucket"))
		}
	// One issued after the expiry can only read, and is how a holder without a key gets its files out.
	case r == nil || r.ID != cred.access.Reservation || (r.CheckWritable(now) != nil && !cred.access.AfterExpiry):
		return invalid(errors.New("the reservation that it was issued under has ended"))
	}
	return nil
}
