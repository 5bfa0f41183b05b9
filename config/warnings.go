package config

import (
	"fmt"
	"net/netip"
	"strings"
)

// accessWarnings describes valid settings that protect less than they seem to.
func (c *Config) accessWarnings() []string {
	var warnings []string
	if len(c.ValidHubURLs) > 0 && !c.RequireCorrectHubURL {
		warnings = append(warnings, "validHubUrls has no effect until requireCorrectHubUrl is true")
	}
	var risks []string
	if c.Whitelist == nil {
		risks = append(risks, "anyone who reaches it can store files (set whitelist)")
	}
	if c.ServerName == defaultServerName {
		risks = append(risks, "it shares its token challenge with every hub named "+defaultServerName+" (set serverName)")
	}
	if len(risks) > 0 && !isLoopback(c.Host) {
		where := c.Host
		if where == "" {
			where = "all interfaces"
		}
		warnings = append(warnings, fmt.Sprintf("the hub listens on %s: %s; to keep it to this machine, set host to %s",
			where, strings.Join(risks, ", and "), loopbackHost))
	}
	return warnings
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return (err == nil && address.IsLoopback()) || strings.EqualFold(host, "localhost")
}
