package web

import (
	"net"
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

// Proxies are the peers whose X-Forwarded-* headers count.
type Proxies []netip.Prefix

func (p Proxies) trusts(ip netip.Addr) bool {
	return slices.ContainsFunc(p, func(network netip.Prefix) bool { return network.Contains(ip) })
}

// ClientIP follows X-Forwarded-For from its end, for as long as each hop is a trusted proxy.
// What stands before that is the client's own claim.
func (p Proxies) ClientIP(r *http.Request) netip.Addr {
	client := parseIP(r.RemoteAddr)
	if !p.trusts(client) {
		return client
	}
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
		ip := parseIP(hop)
		if !ip.IsValid() {
			break
		}
		if client = ip; !p.trusts(ip) {
			break
		}
	}
	return client
}

// forwarded returns the first value of a header, if a trusted proxy sent the request.
func (p Proxies) forwarded(r *http.Request, name string) string {
	value := r.Header.Get(name)
	if value == "" || !p.trusts(parseIP(r.RemoteAddr)) {
		return ""
	}
	first, _, _ := strings.Cut(value, ",")
	return strings.TrimSpace(first)
}

// Origin returns the scheme and the host by which the client reached this server.
func (p Proxies) Origin(r *http.Request) string {
	host := r.Host
	if host == "" {
		if local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr); ok {
			host = local.String()
		}
	}
	if forwarded := p.forwarded(r, "X-Forwarded-Host"); forwarded != "" && plainHost.MatchString(forwarded) {
		host = forwarded
	}
	if scheme := strings.ToLower(p.forwarded(r, "X-Forwarded-Proto")); scheme == "https" || (scheme == "" && r.TLS != nil) {
		return "https://" + host
	}
	return "http://" + host
}

// network is the unit that a rate limit counts.
func network(ip netip.Addr) string {
	if ip.Is6() {
		return netip.PrefixFrom(ip, ipv6CustomerBits).Masked().String()
	}
	return ip.String()
}
