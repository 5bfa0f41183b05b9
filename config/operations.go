package config

import (
	"errors"
	"math"
	"net/netip"
	"strings"
	"time"
)

// The variables of admin.host, admin.port and admin.apiKeys.
const (
	EnvAdminHost = "STOWHUB_ADMIN_HOST"
	EnvAdminPort = "STOWHUB_ADMIN_PORT"
	EnvAdminKeys = "STOWHUB_ADMIN_API_KEYS"
)

// ErrNoAdminKey is among Load's errors if the admin listener would admit nobody.
var ErrNoAdminKey = errors.New("admin.port is set, so admin.apiKeys needs a key; 'openssl rand -hex 32' makes one")

const shortAPIKey = 16

// Admin configures the admin listener. It is off if Port is nil.
type Admin struct {
	Host    string
	Port    *int
	APIKeys []string
}

// RateLimit is in requests a second, where 0 is no limit.
type RateLimit struct {
	PerIP, PerAddress float64
	Burst             time.Duration
}

var operationsKeys = []key{
	{name: "admin.host", env: EnvAdminHost, kind: parsed(parseHost, func(c *Config, s string) { c.Admin.Host = s })},
	{name: "admin.port", env: EnvAdminPort, kind: integer(0, math.MaxUint16, func(c *Config, n int) { c.Admin.Port = &n })},
	{name: "admin.apiKeys", env: EnvAdminKeys, kind: list(checkAPIKey, func(c *Config, l []string) { c.Admin.APIKeys = l })},

	{name: "trustedProxies", env: "STOWHUB_TRUSTED_PROXIES", kind: list(checkProxy, func(c *Config, l []string) {
		for _, text := range l {
			proxies, _ := parseProxy(text)
			c.TrustedProxies = append(c.TrustedProxies, proxies)
		}
	})},
	{name: "rateLimit.perIp", kind: number(0, 1e9, func(c *Config, n float64) { c.RateLimit.PerIP = n })},
	{name: "rateLimit.perAddress", kind: number(0, 1e9, func(c *Config, n float64) { c.RateLimit.PerAddress = n })},
	{name: "rateLimit.burstSeconds", kind: seconds(func(c *Config, d time.Duration) { c.RateLimit.Burst = d })},
}

func checkAPIKey(key string) error {
	if key == redacted {
		return errors.New("is the mark of a hidden value, and cannot be a key")
	}
	_, err := parseHeader(key)
	return err
}

func parseProxy(text string) (netip.Prefix, error) {
	if strings.Contains(text, "/") {
		return netip.ParsePrefix(text)
	}
	ip, err := netip.ParseAddr(text)
	return netip.PrefixFrom(ip.Unmap(), ip.Unmap().BitLen()), err
}

func checkProxy(text string) error {
	if _, err := parseProxy(text); err != nil {
		return errors.New("must be an IP address or a network, like 10.0.0.0/8")
	}
	return nil
}

func (c *Config) checkPorts() (problems []error) {
	if c.TLS.Mode != "" && c.TLS.Port == c.Port && c.Port != 0 {
		problems = append(problems, errors.New("httpsPort must differ from port"))
	}
	if port := c.LiNa.HTTPPort; port != nil && *port != 0 && *port == c.Port {
		problems = append(problems, errors.New("lina.httpPort (LINASTORE_HTTP_PORT) must differ from port; the hub's own port has those files under /read/lina_BUCKET/"))
	}
	if port := c.S3.Port; port != nil && *port != 0 && *port == c.Port {
		problems = append(problems, errors.New("s3.port must differ from port"))
	}
	if c.Admin.Port == nil {
		return problems
	}
	if len(c.Admin.APIKeys) == 0 {
		problems = append(problems, ErrNoAdminKey)
	}
	if port := *c.Admin.Port; port != 0 && (port == c.Port || (c.TLS.Mode != "" && port == c.TLS.Port)) {
		problems = append(problems, errors.New("admin.port must differ from the ports that serve users' files"))
	}
	return problems
}

func (a *Admin) warnings() (warnings []string) {
	if a.Port == nil {
		return nil
	}
	if !isLoopback(a.Host) {
		warnings = append(warnings, "the admin listener is on "+a.Host+" and speaks plain HTTP: keep it to a private network")
	}
	for _, key := range a.APIKeys {
		if len(key) < shortAPIKey {
			return append(warnings, "a key in admin.apiKeys is short enough to guess; 'openssl rand -hex 32' makes a good one")
		}
	}
	return warnings
}
