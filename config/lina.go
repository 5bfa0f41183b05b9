package config

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

// The variables that set the LiNa gateway's address.
const (
	EnvLiNaHost = "LINASTORE_IP"
	EnvLiNaPort = "LINASTORE_ADVANCED_PORT"
)

const (
	linaPrefix      = "lina."
	defaultLiNaPort = 8096
)

// LiNa configures the LiNa gateway. It is off if both of its ports are nil.
type LiNa struct {
	Host string
	// Port is that of the plain listener, or nil for none.
	Port *int
	// HTTPPort serves the public buckets at /KEY and /BUCKET/KEY, if it is set.
	HTTPPort *int
	// S3Port serves the buckets over S3, if it is set.
	S3Port *int
	TLS    struct {
		Port              *int
		CertFile, KeyFile string
	}
	MaxPayloadSize int
	MaxConnections int
	// MaxConnectionsPerIP is 0 for half of MaxConnections.
	MaxConnectionsPerIP int
	IdleTimeout         time.Duration

	// AuthRequired means that there is an AdminPassword, or one of Users, or both.
	AuthRequired             bool
	AdminUser, AdminPassword string
	Users                    []LiNaUser
	// PublicRead means that the gateway is on and that HTTP serves its buckets.
	PublicRead bool

	// These are the settings as given, from which settle derives the fields above.
	askedByEnv               bool
	authRequired, publicRead *bool
}

func defaultLiNa() LiNa {
	return LiNa{Host: loopbackHost, MaxPayloadSize: 64 << 20, MaxConnections: 512, IdleTimeout: 5 * time.Minute, AdminUser: "admin"}
}

// Enabled reports whether the gateway has a listener.
func (l *LiNa) Enabled() bool { return l.Port != nil || l.TLS.Port != nil }

func (l *LiNa) hasLogins() bool { return l.AdminPassword != "" || len(l.Users) > 0 }

// settle derives what follows from several settings, and refuses those that do not fit together.
func (l *LiNa) settle() (problems []error) {
	// Whoever sets up TLS gets no plain listener without naming its port.
	if l.askedByEnv && !l.Enabled() {
		l.Port = new(defaultLiNaPort)
	}
	l.AuthRequired = l.hasLogins() || l.usersListed()
	if l.authRequired != nil {
		l.AuthRequired = *l.authRequired
	}
	l.PublicRead = !l.AuthRequired
	if l.publicRead != nil {
		l.PublicRead = *l.publicRead
	}
	l.PublicRead = l.PublicRead && l.Enabled()

	if l.Enabled() && l.AuthRequired && !l.hasLogins() {
		problems = append(problems, errors.New("LiNa logins are required, but nobody could log in: set LINASTORE_ADMIN_PASSWORD or add to lina.users"))
	}
	if l.AdminPassword != "" && slices.ContainsFunc(l.Users, func(u LiNaUser) bool { return u.Name == l.AdminUser }) {
		problems = append(problems, fmt.Errorf("lina.users has the name %q, which is the LiNa admin's", l.AdminUser))
	}
	hasPort := l.TLS.Port != nil
	if hasPort != (l.TLS.CertFile != "") || hasPort != (l.TLS.KeyFile != "") {
		problems = append(problems, errors.New("lina.tls needs all of port, certFile and keyFile"))
	}
	return problems
}

// usersListed is true for an empty list too, which like an empty whitelist admits nobody.
func (l *LiNa) usersListed() bool { return l.Users != nil }

func (l *LiNa) warnings() []string {
	var warnings []string
	switch {
	case !l.Enabled() && (l.AuthRequired || l.Host != loopbackHost || l.HTTPPort != nil || l.S3Port != nil):
		warnings = append(warnings, "the LiNa gateway is configured but off: set lina.port or pass --lina")
	case !l.AuthRequired && l.hasLogins():
		warnings = append(warnings, "LiNa passwords are not asked for, because lina.authRequired (LINASTORE_AUTH_REQUIRED) is off")
	}
	if l.Enabled() && l.HTTPPort != nil && !l.PublicRead {
		warnings = append(warnings, "lina.httpPort (LINASTORE_HTTP_PORT) serves no file until lina.publicRead is true, which opens every LiNa bucket to anyone")
	}
	if l.Enabled() && !l.AuthRequired && !isLoopback(l.Host) {
		warnings = append(warnings, fmt.Sprintf("the LiNa gateway listens on %s with no login: anyone who reaches it can read, replace and delete its files (set LINASTORE_ADMIN_PASSWORD or lina.users)", l.Host))
	}
	return warnings
}
