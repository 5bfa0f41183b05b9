package auth

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/semaphore"
	"golang.org/x/sync/singleflight"

	"github.com/stowhub/stowhub/drivers"
)

const (
	profileName     = "profile.json"
	maxProfileBytes = 256 << 10
	maxProofs       = 8

	// An address that had enough proofs is not looked at again for provenLifetime. A page that
	// proved nothing is not fetched again for failureLifetime.
	provenLifetime  = time.Hour
	failureLifetime = time.Minute
	maxCachedProofs = 10_000
	maxProofFetches = 8
)

// Proofs is the Membership that wants social proofs before any write but that of profile.json.
type Proofs struct {
	required  int
	store     drivers.DriverModel
	transport http.RoundTripper
	now       func() time.Time

	provenAt *lru.Cache[string, time.Time]
	pages    *lru.Cache[proofPage, pageVerdict]
	checks   singleflight.Group
	fetches  *semaphore.Weighted
}

type pageVerdict struct {
	at  time.Time
	err error
}

// NewProofs reads profiles from store. A nil transport is http.DefaultTransport.
func NewProofs(required int, store drivers.DriverModel, transport http.RoundTripper) *Proofs {
	p := &Proofs{required: required, store: store, transport: transport, now: time.Now, fetches: semaphore.NewWeighted(maxProofFetches)}
	// These fail only for a size below 1.
	p.provenAt, _ = lru.New[string, time.Time](maxCachedProofs)
	p.pages, _ = lru.New[proofPage, pageVerdict](maxCachedProofs)
	return p
}

// Admit implements Membership.
func (p *Proofs) Admit(ctx context.Context, applicant Applicant) error {
	if w := applicant.Writing; w.Name == "" || (w.Name == profileName && !w.Permanent && w.Size >= 0 && w.Size <= maxProfileBytes) {
		return nil
	}
	if at, proven := p.provenAt.Get(applicant.Bucket); proven && p.now().Sub(at) < provenLifetime {
		return nil
	}
	_, err, _ := p.checks.Do(applicant.Bucket, func() (any, error) { return nil, p.check(context.WithoutCancel(ctx), applicant.Bucket) })
	return err
}

func (p *Proofs) check(ctx context.Context, address string) error {
	accounts, err := p.readAccounts(ctx, address)
	if errors.Is(err, drivers.ErrUnavailable) {
		return err
	}
	var problems, proven []string
	if err != nil {
		problems = append(problems, err.Error())
	}
	for _, account := range accounts[:min(len(accounts), maxProofs)] {
		// An account counts once, however many proofs it lists.
		who := account.Service + " " + strings.ToLower(account.Identifier)
		page, err := account.page(address)
		if err == nil && !slices.Contains(proven, who) {
			if err = p.verdict(ctx, page); err == nil {
				proven = append(proven, who)
			}
		}
		if len(proven) >= p.required {
			p.provenAt.Add(address, p.now())
			return nil
		}
		if err != nil {
			problems = append(problems, fmt.Sprintf("%s: %v", account.Service, err))
		}
	}
	return fmt.Errorf("%w: it has %d of %d (%s)", ErrNotEnoughProof, len(proven), p.required,
		cmp.Or(strings.Join(problems, "; "), "its profile lists no more for github or hackerNews"))
}

func (p *Proofs) verdict(ctx context.Context, page proofPage) error {
	if last, known := p.pages.Get(page); known && p.now().Sub(last.at) < failureLifetime {
		return last.err
	}
	ctx, cancel := context.WithTimeout(ctx, proofTimeout)
	defer cancel()
	if p.fetches.Acquire(ctx, 1) != nil {
		return errors.New("the hub is checking too many proofs; try again")
	}
	defer p.fetches.Release(1)
	err := page.verify(ctx, p.transport)
	p.pages.Add(page, pageVerdict{p.now(), err})
	return err
}

// profileClaims are those of the token in profile.json. Its times are ISO text, and are not checked.
type profileClaims struct {
	jwt.RegisteredClaims `json:"-"`
	Issuer               struct{ PublicKey string }
	Claim                struct{ Account []socialAccount }
}

// readAccounts returns those of a signed profile that can be proven.
func (p *Proofs) readAccounts(ctx context.Context, address string) ([]socialAccount, error) {
	file, err := p.store.Read(ctx, drivers.Path{Bucket: address, Name: profileName}, drivers.Range{})
	if errors.Is(err, drivers.ErrNotFound) {
		return nil, errors.New("it has no " + profileName)
	}
	if err != nil {
		return nil, err
	}
	defer file.Body.Close()
	text, err := io.ReadAll(io.LimitReader(file.Body, maxProfileBytes))
	if err != nil {
		return nil, err
	}
	var profile []struct{ Token string }
	if json.Unmarshal(text, &profile) != nil || len(profile) == 0 {
		return nil, fmt.Errorf("%s is not a JSON array of tokens within %d bytes", profileName, maxProfileBytes)
	}
	var c profileClaims
	_, err = jwtParser.ParseWithClaims(profile[0].Token, &c, func(*jwt.Token) (any, error) {
		key, err := parsePublicKey(c.Issuer.PublicKey)
		if err == nil && addressOf(key) != address {
			err = jwt.ErrInvalidKey
		}
		return key, err
	})
	if err != nil {
		return nil, fmt.Errorf("the token in %s is not a profile that this address signed", profileName)
	}
	return slices.DeleteFunc(c.Claim.Account, func(account socialAccount) bool {
		_, known := proofServices[account.Service]
		return !known || account.ProofType != "http"
	}), nil
}
