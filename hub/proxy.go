package hub

import (
	"net/http"
	"net/netip"
	"regexp"
	"slices"
	"strings"
)

// A customer of an IPv6 network has at least this many bits to itself.
const ipv6CustomerBits = 64

var plainHost = regexp.MustCompile(`^[\w.:\[\]-]{1,255}$`)

// parseIP takes an address with a port or without. It gives the zero address for other text.
func parseIP(text string) netip.Addr {
	text = strings.TrimSpace(text)
	withPort, err := netip.ParseAddrPort(text)
	ip := withPort.Addr()
	if err != nil {
		ip, _ = netip.ParseAddr(text)
	}
	return ip.Unmap().WithZone("")
}

func (s *Server) trusts(ip netip.Addr) bool {
	return slices.ContainsFunc(s.opts().TrustedProxies, func(proxies netip.Prefix) bool { return proxies.Contains(ip) })
}

// clientIP follows X-Forwarded-For from its end, for as long as each hop is a trusted proxy.
// What stands before that is the client's own claim.
func (s *Server) clientIP(r *http.Request) netip.Addr {
	client := parseIP(r.RemoteAddr)
	if !s.trusts(client) {
		return client
	}
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
		ip := parseIP(hop)
		if !ip.IsValid() {
			break
		}
		if client = ip; !s.trusts(ip) {
			break
		}
	}
	return client
}

// forwarded returns the first value of a header, if a trusted proxy sent the request.
func (s *Server) forwarded(r *http.Request, name string) string {
	value := r.Header.Get(name)
	if value == "" || !s.trusts(parseIP(r.RemoteAddr)) {
		return ""
	}
	first, _, _ := strings.Cut(value, ",")
	return strings.TrimSpace(first)
}

// network is the unit that a rate limit counts.
func network(ip netip.Addr) string {
	if ip.Is6() {
		return netip.PrefixFrom(ip, ipv6CustomerBits).Masked().String()
	}
	return ip.String()
}
