package linagw

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	maxFailures       = 5
	failureWindow     = time.Minute
	maxTrackedClients = 1 << 16
	// ipv6HostBits is the prefix that one IPv6 host commonly has to itself.
	ipv6HostBits = 64
)

var errBlocked = errors.New("too many failed logins from this address")

// failureLog counts each client's failed logins in the minute that began with its first.
type failureLog struct {
	mu      sync.Mutex
	clients *simplelru.LRU[netip.Addr, failures]
}

type failures struct {
	count int
	until time.Time
}

func newFailureLog() *failureLog {
	clients, _ := simplelru.NewLRU[netip.Addr, failures](maxTrackedClients, nil) // fails only for a size below 1
	return &failureLog{clients: clients}
}

func (l *failureLog) blocks(client net.Addr, now time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	recent, _ := l.clients.Get(hostOf(client))
	return recent.count >= maxFailures && now.Before(recent.until)
}

// settle records the result of a password check, and returns the login's. Checks that ran at once
// are blocked here, so that no sixth guess gets an answer.
func (l *failureLog) settle(client net.Addr, now time.Time, right bool) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	host := hostOf(client)
	recent, _ := l.clients.Get(host)
	if !now.Before(recent.until) {
		recent = failures{until: now.Add(failureWindow)}
	}
	switch {
	case recent.count >= maxFailures:
		return errBlocked
	case right:
		return nil
	}
	recent.count++
	l.clients.Add(host, recent)
	return errWrongLogin
}

func hostOf(client net.Addr) netip.Addr {
	tcp, _ := client.(*net.TCPAddr)
	host := tcp.AddrPort().Addr().Unmap()
	if host.Is6() {
		return netip.PrefixFrom(host, ipv6HostBits).Masked().Addr()
	}
	return host
}
