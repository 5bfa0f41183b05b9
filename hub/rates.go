package hub

import (
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/time/rate"

	"github.com/stowhub/stowhub/hub/internal/reply"
)

// maxRateKeys bounds memory. A caller that is pushed out starts again with a full allowance.
const maxRateKeys = 50_000

// rates holds a token bucket for each recent caller.
type rates struct {
	now func() time.Time

	mu      sync.Mutex
	buckets *simplelru.LRU[string, *rate.Limiter]
}

func newRates() *rates {
	buckets, _ := simplelru.NewLRU[string, *rate.Limiter](maxRateKeys, nil) // fails only for a size below 1
	return &rates{now: time.Now, buckets: buckets}
}

// take counts a request, or refuses it with the time until one would pass.
func (r *rates) take(key string, perSecond float64, burst time.Duration, what string) error {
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
	refusal := reply.Refuse(http.StatusTooManyRequests, "TooManyRequestsError", fmt.Sprintf("this %s is over the hub's limit of %g requests a second", what, perSecond))
	refusal.RetryAfter = time.Duration((1 - bucket.TokensAt(now)) / perSecond * float64(time.Second))
	return refusal
}

// LimitIP counts a request against RatePerIP. Another front may call it, to share the allowance.
func (s *Server) LimitIP(ip netip.Addr) error {
	opts := s.opts()
	if opts.RatePerIP == 0 {
		return nil
	}
	return s.ipRates.take(network(ip), opts.RatePerIP, opts.RateBurst, "IP address")
}

// LimitBucket is LimitIP for RatePerAddress.
func (s *Server) LimitBucket(bucket string) error {
	return s.addressRates.take(bucket, s.opts().RatePerAddress, s.opts().RateBurst, "address")
}
