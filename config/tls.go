package config

import (
	"errors"
	"math"
	"slices"
	"strings"
)

// The values of TLS.Mode.
const (
	TLSFromFiles = "cert_files"
	TLSFromACME  = "acme"
)

// TLS configures the HTTPS listener. It is off if Mode is "".
type TLS struct {
	Mode string
	Port int
	// KeyFile and CertFile are paths or PEM text, and PFXFile a path or base64.
	KeyFile, CertFile, KeyPassphrase string
	PFXFile, PFXPassphrase           string

	ACME struct {
		Email, ConfigDir, Server string
		AgreeTOS                 bool
		Domains                  []string
	}
}

// HTTPS opens all interfaces, as a configured port does, so these come before host.
var tlsKeys = []key{
	{name: "enableHttps", env: "GAIA_ENABLE_HTTPS", restricts: true, kind: kindOf(value.asTLSMode, func(c *Config, mode string) {
		if c.TLS.Mode = mode; mode != "" {
			c.Host = ""
		}
	})},
	{name: "httpsPort", env: "GAIA_HTTPS_PORT", kind: integer(0, math.MaxUint16, func(c *Config, n int) { c.TLS.Port = n })},

	{name: "tlsCertConfig.keyFile", env: "GAIA_TLS_CERT_CONFIG_KEY_FILE", kind: kindOf(value.asLines, func(c *Config, s string) { c.TLS.KeyFile = s })},
	{name: "tlsCertConfig.certFile", env: "GAIA_TLS_CERT_CONFIG_CERT_FILE", kind: kindOf(value.asLines, func(c *Config, s string) { c.TLS.CertFile = s })},
	{name: "tlsCertConfig.keyPassphrase", env: "GAIA_TLS_CERT_CONFIG_KEY_PASSPHRASE", kind: kindOf(value.asPassword, func(c *Config, s string) { c.TLS.KeyPassphrase = s })},
	{name: "tlsCertConfig.pfxFile", env: "GAIA_TLS_CERT_CONFIG_PFX_FILE", kind: kindOf(value.asLines, func(c *Config, s string) { c.TLS.PFXFile = s })},
	{name: "tlsCertConfig.pfxPassphrase", env: "GAIA_TLS_CERT_CONFIG_PFX_PASSPHRASE", kind: kindOf(value.asPassword, func(c *Config, s string) { c.TLS.PFXPassphrase = s })},

	{name: "acmeConfig.email", env: "GAIA_ACME_CONFIG_EMAIL", kind: text(func(c *Config, s string) { c.TLS.ACME.Email = s })},
	{name: "acmeConfig.agreeTos", env: "GAIA_ACME_CONFIG_AGREE_TOS", kind: boolean(func(c *Config, b bool) { c.TLS.ACME.AgreeTOS = b })},
	{name: "acmeConfig.configDir", env: "GAIA_ACME_CONFIG_CONFIG_DIR", kind: text(func(c *Config, s string) { c.TLS.ACME.ConfigDir = s })},
	{name: "acmeConfig.server", env: "GAIA_ACME_CONFIG_SERVER", kind: text(func(c *Config, s string) { c.TLS.ACME.Server = s })},
	{name: "acmeConfig.approveDomains", env: "GAIA_ACME_CONFIG_APPROVE_DOMAINS", kind: list(checkDomain, func(c *Config, l []string) { c.TLS.ACME.Domains = l })},
	{name: "acmeConfig.servername", env: "GAIA_ACME_CONFIG_SERVERNAME", kind: parsed(parseDomain, func(c *Config, s string) {
		if !slices.Contains(c.TLS.ACME.Domains, s) {
			c.TLS.ACME.Domains = append([]string{s}, c.TLS.ACME.Domains...)
		}
	})},
}

func (v value) asTLSMode() (string, error) {
	if on, err := v.asBool(); err == nil && !on {
		return "", nil
	}
	if mode := strings.ToLower(strings.TrimSpace(v.text)); mode == TLSFromFiles || mode == TLSFromACME {
		return mode, nil
	}
	return "", errors.New("must be cert_files, acme or false")
}

// asLines is asText for what may be PEM or base64 over several lines.
func (v value) asLines() (string, error) {
	if v.shape != textShape {
		return v.asText()
	}
	return strings.TrimSpace(v.text), nil
}

func checkDomain(domain string) error {
	if !hostName.MatchString(domain) {
		return errors.New("must be a host name with no scheme, port or wildcard")
	}
	return nil
}

func parseDomain(domain string) (string, error) { return domain, checkDomain(domain) }

func (t *TLS) check() (problems []error) {
	hasPEM := t.KeyFile != "" && t.CertFile != ""
	switch {
	case t.Mode == TLSFromFiles && hasPEM == (t.PFXFile != ""):
		problems = append(problems, errors.New("enableHttps is cert_files, so tlsCertConfig needs either keyFile and certFile, or pfxFile"))
	case t.Mode == TLSFromACME && !t.ACME.AgreeTOS:
		problems = append(problems, errors.New("enableHttps is acme, so acmeConfig.agreeTos must be true: it accepts the certificate authority's terms"))
	case t.Mode == TLSFromACME && len(t.ACME.Domains) == 0:
		problems = append(problems, errors.New("enableHttps is acme, so acmeConfig needs servername or approveDomains"))
	}
	return problems
}
