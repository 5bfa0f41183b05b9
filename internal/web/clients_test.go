package web

import (
	"errors"
	"net/http/httptest"
	"net/netip"
	"testing"
	"time"
)

func TestOnlyTrustedProxiesAreBelieved(t *testing.T) {
	s := Proxies{netip.MustParsePrefix("10.0.0.0/8")}
	for _, test := range []struct{ peer, forwardedFor, host, want string }{
		{"192.0.2.1:9", "198.51.100.7", "public.example", "192.0.2.1 http://hub.example"},
		{"10.0.0.1:9", "198.51.100.7", "public.example", "198.51.100.7 https://public.example"},
		{"10.0.0.1:9", "1.2.3.4, 198.51.100.7:55, 10.0.0.2", "", "198.51.100.7 https://hub.example"},
		{"[::ffff:10.0.0.1]:9", "2001:db8::1", "a.example/x?", "2001:db8::/64 https://hub.example"},
		{"10.0.0.1:9", "1.2.3.4, nonsense", "a.example:8443, inner", "10.0.0.1 https://a.example:8443"},
	} {
		r := httptest.NewRequest("GET", "http://hub.example/", nil)
		r.RemoteAddr = test.peer
		r.Header.Set("X-Forwarded-For", test.forwardedFor)
		r.Header.Set("X-Forwarded-Host", test.host)
		r.Header.Set("X-Forwarded-Proto", "https")
		if got := network(s.ClientIP(r)) + " " + s.Origin(r); got != test.want {
			t.Errorf("%+v gives %s", test, got)
		}
	}
}

func TestAnAllowanceRefillsAtItsRate(t *testing.T) {
	limits, now := NewRates(), time.Unix(0, 0)
	limits.now = func() time.Time { return now }
	for i, step := range []struct {
		after, retryAfter time.Duration
	}{{0, 0}, {0, 0}, {0, 2 * time.Second}, {time.Second, time.Second}, {time.Second, 0}, {time.Hour, 0}, {0, 0}, {0, 2 * time.Second}} {
		now = now.Add(step.after)
		var got time.Duration
		if refusal, ok := errors.AsType[*RateError](limits.Take("key", 0.5, 4*time.Second, "")); ok {
			got = refusal.RetryAfter
		}
		if got != step.retryAfter {
			t.Errorf("step %d: Retry-After is %v, want %v", i, got, step.retryAfter)
		}
	}
}
