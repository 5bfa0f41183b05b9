package linagw

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
)

var errTooFast = errors.New("too many requests")

type connectionCounts struct {
	mu     sync.Mutex
	total  int
	byHost map[netip.Addr]int
}

// countConnection reports whether the counts could change by so much.
func (g *Gateway) countConnection(conn net.Conn, n int) bool {
	c, host := &g.connections, hostOf(conn.RemoteAddr())
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.total+n > g.opts.MaxConnections || c.byHost[host]+n > g.opts.MaxConnectionsPerIP {
		return false
	}
	c.total += n
	if c.byHost[host] += n; c.byHost[host] == 0 {
		delete(c.byHost, host)
	}
	return true
}

func checkRate[Key any](limit func(Key) error, key Key) error {
	if limit == nil {
		return nil
	}
	if err := limit(key); err != nil {
		return fmt.Errorf("%w: %w", errTooFast, err)
	}
	return nil
}
