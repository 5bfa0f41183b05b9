package linagw

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/passhash"
	"github.com/stowhub/stowhub/internal/store/records"
)

// maxConcurrentHashes bounds the processor time and memory that logins take from transfers.
const maxConcurrentHashes = 2

var (
	errLoginDisabled = errors.New("this gateway is open and has no logins")
	errWrongLogin    = errors.New("wrong user or password")
)

// accounts checks passwords and tokens.
type accounts struct {
	users []User
	// hashes has one hash for each user, and a last one that stands in for unknown users.
	hashes   []string
	hashing  *semaphore.Weighted
	failures *failureLog
	tokenKey []byte
	now      func() time.Time
}

func newAccounts(ctx context.Context, store drivers.DriverModel, users []User, now func() time.Time) (*accounts, error) {
	cost, err := commonCost(users)
	if err != nil {
		return nil, err
	}
	a := &accounts{users: slices.Clone(users), hashing: semaphore.NewWeighted(maxConcurrentHashes), failures: newFailureLog(), now: now}
	for _, user := range append(slices.Clone(users), User{Password: rand.Text()}) {
		if user.PasswordHash == "" {
			if user.PasswordHash, err = passhash.New(user.Password, cost); err != nil {
				return nil, err
			}
		}
		a.hashes = append(a.hashes, user.PasswordHash)
	}
	if a.tokenKey, err = records.Secret(ctx, store, tokenKeyName); err != nil {
		return nil, fmt.Errorf("LiNa token key: %w", err)
	}
	// Tokens cover the credential. One made from a bare password would make guessing it cheap.
	for i, user := range a.users {
		if user.PasswordHash == "" {
			a.users[i].PasswordHash = string(passhash.Stretch(user.Password, a.tokenKey))
		}
	}
	return a, nil
}

// commonCost returns the cost of the users' hashes. Were there several, the time that a login
// takes would tell which users exist.
func commonCost(users []User) (passhash.Cost, error) {
	common, first := passhash.DefaultCost, ""
	for _, user := range users {
		if user.PasswordHash == "" {
			if user.Password == "" {
				return common, fmt.Errorf("LiNa user %q has no password", user.Name)
			}
			continue
		}
		cost, err := passhash.CostOf(user.PasswordHash)
		if err != nil {
			return common, fmt.Errorf("the passwordHash of LiNa user %q %w", user.Name, err)
		}
		if first != "" && cost != common {
			return common, fmt.Errorf("the hashes of LiNa users %q and %q have different costs, so a login's time would tell them apart; make both with 'stowhub passwd'", first, user.Name)
		}
		common, first = cost, user.Name
	}
	return common, nil
}

// login returns the data of a successful Auth reply.
func (s *session) login(ctx context.Context, r *request) ([]byte, error) {
	password, err := r.readShort(passhash.MaxPasswordBytes + 2)
	if err != nil {
		return nil, err
	}
	if s.accounts == nil {
		return nil, errLoginDisabled
	}
	user, err := s.accounts.verify(ctx, s.conn.RemoteAddr(), string(withoutFinalZero(r.identifier)), string(withoutFinalZero(password)))
	if err != nil {
		return nil, err
	}
	expires := s.opts.now().Add(tokenLifetime).Unix()
	data := append(append([]byte{statusSuccess}, s.accounts.token(user, uint32(expires))...), 0)
	return strconv.AppendInt(data, expires, 10), nil
}

func (a *accounts) verify(ctx context.Context, client net.Addr, name, password string) (*User, error) {
	if err := a.hashing.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer a.hashing.Release(1)
	// Checked after the wait, so that guesses queued together are blocked like any others.
	if a.failures.blocks(client, a.now()) {
		return nil, errBlocked
	}
	index := len(a.users)
	for i, user := range a.users {
		if user.Name == name {
			index = i
		}
	}
	right := passhash.Matches(password, a.hashes[index]) && index < len(a.users)
	if err := a.failures.settle(client, a.now(), right); err != nil {
		return nil, err
	}
	return &a.users[index], nil
}
