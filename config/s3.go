package config

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/auth"
)

// The variables that set the S3 front's address.
const (
	EnvS3Host = "STOWHUB_S3_HOST"
	EnvS3Port = "STOWHUB_S3_PORT"
)

const (
	s3UsersKey              = "s3.users"
	maxS3ObjectMegabytes    = 5 << 20
	leastSecret, goodSecret = 8, 16
)

// S3 configures the S3 front. It is off if Port is nil.
type S3 struct {
	Host   string
	Port   *int
	Domain string
	// MaxObjectMegabytes are of 2^20 bytes.
	MaxObjectMegabytes float64
	// Users is nil if none is set, and the hub is to make one.
	Users []S3User

	// single is the user that the variables can set.
	single S3User
}

// S3User is one entry of s3.users.
type S3User struct{ Name, AccessKeyID, SecretAccessKey string }

var (
	s3UserName  = regexp.MustCompile(`^[\w.@+=,-]{1,64}$`)
	s3AccessKey = regexp.MustCompile(`^[\w.@+=-]{3,128}$`)
	domainName  = regexp.MustCompile(`^[a-z0-9-]+(\.[a-z0-9-]+)*$`)
)

var s3Keys = []key{
	{name: "s3.host", env: EnvS3Host, kind: parsed(parseHost, func(c *Config, s string) { c.S3.Host = s })},
	{name: "s3.port", env: EnvS3Port, kind: integer(0, math.MaxUint16, func(c *Config, n int) { c.S3.Port = &n })},
	{name: "s3.domain", env: "STOWHUB_S3_DOMAIN", kind: parsed(parseS3Domain, func(c *Config, s string) { c.S3.Domain = s })},
	{name: "s3.maxObjectMegabytes", kind: number(0.000001, maxS3ObjectMegabytes, func(c *Config, n float64) { c.S3.MaxObjectMegabytes = n })},
	{name: "s3.user", env: "STOWHUB_S3_USER", kind: parsed(parseS3UserName, func(c *Config, s string) { c.S3.single.Name = s })},
	{name: "s3.accessKeyId", env: "STOWHUB_S3_ACCESS_KEY_ID", kind: parsed(parseAccessKeyID, func(c *Config, s string) { c.S3.single.AccessKeyID = s })},
	{name: "s3.secretAccessKey", env: "STOWHUB_S3_SECRET_ACCESS_KEY", kind: parsed(parseS3Secret, func(c *Config, s string) { c.S3.single.SecretAccessKey = s })},
	// takeS3Users reads this key; its row makes it known.
	{name: s3UsersKey},
	{name: "lina.s3Port", env: "LINASTORE_S3_PORT", kind: integer(0, math.MaxUint16, func(c *Config, n int) { c.LiNa.S3Port = &n })},
}

// ServesS3 reports whether either S3 port is set.
func (c *Config) ServesS3() bool { return c.S3.Port != nil || c.LiNa.S3Port != nil }

func parseS3Domain(text string) (string, error) {
	if text = strings.ToLower(text); !domainName.MatchString(text) {
		return "", errors.New("must be a host name with no scheme and no port, such as s3.example.com")
	}
	return text, nil
}

func parseS3UserName(text string) (string, error) {
	if !s3UserName.MatchString(text) {
		return "", errors.New("must be 1 to 64 letters, digits and the signs _.@+=,-")
	}
	return text, nil
}

func parseAccessKeyID(text string) (string, error) {
	if !s3AccessKey.MatchString(text) || auth.IsS3Key(text) {
		return "", errors.New("must be 3 to 128 letters, digits and the signs _.@+=-, and not start with gaia_")
	}
	return text, nil
}

func parseS3Secret(text string) (string, error) {
	if len(text) < leastSecret || text == redacted {
		return "", fmt.Errorf("must have at least %d characters; 'openssl rand -hex 20' makes a good one", leastSecret)
	}
	return text, nil
}

func takeS3Users(file string, entries []entry) (rest []entry, users []S3User, problems []error) {
	return takeTables(file, entries, s3UsersKey, "a name, an accessKeyId and a secretAccessKey", (*S3User).set, S3User.check)
}

func (u *S3User) set(field string, v value) error {
	parse, into := parseS3UserName, &u.Name
	switch field {
	case "name":
	case "accessKeyId":
		parse, into = parseAccessKeyID, &u.AccessKeyID
	case "secretAccessKey":
		parse, into = parseS3Secret, &u.SecretAccessKey
	default:
		return errors.New("is unknown; a user has name, accessKeyId and secretAccessKey")
	}
	text, err := v.asText()
	if err == nil {
		*into, err = parse(text)
	}
	return err
}

// check lets a name stand twice, so that a user can change keys with no gap.
func (u S3User) check(earlier []S3User) error {
	switch {
	case u.Name == "" || u.AccessKeyID == "" || u.SecretAccessKey == "":
		return errors.New("a user needs a name, an accessKeyId and a secretAccessKey")
	case slices.ContainsFunc(earlier, func(other S3User) bool { return other.AccessKeyID == u.AccessKeyID }):
		return fmt.Errorf("the accessKeyId of %q is that of an earlier user", u.Name)
	}
	return nil
}

func (s *S3) settle() []error {
	if s.single == (S3User{}) {
		return nil
	}
	s.single.Name = cmp.Or(s.single.Name, "admin")
	if err := s.single.check(s.Users); err != nil {
		return []error{fmt.Errorf("s3.accessKeyId and s3.secretAccessKey (STOWHUB_S3_ACCESS_KEY_ID and STOWHUB_S3_SECRET_ACCESS_KEY): %w", err)}
	}
	s.Users = append(s.Users, s.single)
	return nil
}

func (c *Config) s3Warnings() (warnings []string) {
	if s := c.S3; !c.ServesS3() && (s.Users != nil || s.Domain != "" || s.Host != loopbackHost) {
		warnings = append(warnings, "the S3 front is configured but off: set s3.port or pass --s3")
	}
	if c.S3.Port != nil && !isLoopback(c.S3.Host) && c.TLS.Mode == "" {
		warnings = append(warnings, "the S3 front listens on "+c.S3.Host+" and speaks plain HTTP: set enableHttps, or put a proxy with TLS before it")
	}
	if slices.ContainsFunc(c.S3.Users, func(u S3User) bool { return len(u.SecretAccessKey) < goodSecret }) {
		warnings = append(warnings, "an S3 user's secretAccessKey is short enough to guess; 'openssl rand -hex 20' makes a good one")
	}
	return warnings
}
