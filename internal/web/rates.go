package web

import (
	"fmt"
	"math"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/time/rate"
)

// maxRateKeys bounds memory. A caller that is pushed out starts again with a full allowance.
const maxRateKeys = 50_000

// RateError refuses a caller that is over its rate.
type RateError struct {
	// RetryAfter is the time until a request would pass.
	RetryAfter time.Duration
	what       string
	perSecond  float64
}

func (e *RateError) Error() string {
	return fmt.Sprintf("this %s is over the hub's limit of %g requests a second", e.what, e.perSecond)
}

// Rates holds a token bucket for each recent caller.
type Rates struct {
	now func() time.Time

	mu      sync.Mutex
	buckets *simplelru.LRU[string, *rate.Limiter]
}

// NewRates returns one that knows no caller.
func NewRates() *Rates {
	buckets, _ := simplelru.NewLRU[string, *rate.Limiter](maxRateKeys, nil) // fails only for a size below 1
	return &Rates{now: time.Now, buckets: buckets}
}

// Take counts a request of what the key names, or refuses it with a *RateError. A rate of 0 is no limit.
func (r *Rates) Take(key string, perSecond float64, burst time.Duration, what string) error {
	if perSecond == 0 {
		return nil
	}
	size := int(max(perSecond*burst.Seconds(), 1))
	r.mu.Lock()
	defer r.mu.Unlock()
	bucket, known := r.buckets.Get(key)
	if !known || bucket.Limit() != rate.Limit(perSecond) || bucket.Burst() != size {
		bucket = rate.NewLimiter(rate.Limit(perSecond), size)
		// The key may be a slice of a long request line.
		r.buckets.Add(strings.Clone(key), bucket)
	}
	now := r.now()
	if bucket.AllowN(now, 1) {
		return nil
	}
	return &RateError{what: what, perSecond: perSecond, RetryAfter: time.Duration((1 - bucket.TokensAt(now)) / perSecond * float64(time.Second))}
}

// TakeIP is Take for a client's network.
func (r *Rates) TakeIP(ip netip.Addr, perSecond float64, burst time.Duration) error {
	if perSecond == 0 {
		return nil
	}
	return r.Take(network(ip), perSecond, burst, "IP address")
}

// SetRetryAfter sets that header, in whole seconds.
func SetRetryAfter(header http.Header, wait time.Duration) {
	header.Set("Retry-After", strconv.Itoa(int(math.Ceil(wait.Seconds()))))
}
