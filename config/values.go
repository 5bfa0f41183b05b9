package config

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/stowhub/stowhub/auth"
)

var (
	availableDrivers = []string{"disk", "aws", "minio", "azure", "hub"}

	bucketName = regexp.MustCompile(`^\w[\w.-]{0,254}$`)
	// The last label starts with a letter, which tells a name from a mistyped IP address.
	hostName = regexp.MustCompile(`^([\w-]+\.)*[A-Za-z][\w-]*\.?$`)
)

func parseDriver(name string) (string, error) {
	name = strings.ToLower(name)
	if slices.Contains(availableDrivers, name) {
		return name, nil
	}
	if name == "google-cloud" {
		return "", errors.New(`is "google-cloud", which Stowhub serves through that bucket's S3 API: set driver to "aws", awsCredentials.endpoint to "storage.googleapis.com", ` +
			"and awsCredentials.accessKeyId and secretAccessKey to an HMAC key of the service account; available drivers: " + strings.Join(availableDrivers, ", "))
	}
	problem := "is not a known driver"
	if name == "ipfs" {
		problem = fmt.Sprintf("is %q, which Stowhub does not have", name)
	}
	return "", fmt.Errorf("%s; available drivers: %s", problem, strings.Join(availableDrivers, ", "))
}

func parseHost(host string) (string, error) {
	bare := strings.TrimSuffix(strings.TrimPrefix(host, "["), "]")
	if _, err := netip.ParseAddr(bare); err != nil && !hostName.MatchString(host) {
		return "", errors.New("must be an IP address or a host name with no scheme or port, like 127.0.0.1")
	}
	return bare, nil
}

func parseReadURL(prefix string) (string, error) {
	u, err := url.Parse(prefix)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" {
		return "", errors.New("must be a URL that starts with http:// or https://, like https://hub.example.com/read/")
	}
	if u.User != nil || strings.ContainsAny(prefix, "?#") {
		return "", errors.New("is public and has file names appended, so it cannot hold a user, a password, ? or #")
	}
	return strings.TrimSuffix(prefix, "/") + "/", nil
}

func parseHeader(header string) (string, error) {
	if strings.ContainsFunc(header, func(r rune) bool { return r > unicode.MaxASCII }) {
		return "", errors.New("is an HTTP header, so it must be ASCII (look for a no-break space or a dash)")
	}
	return header, nil
}

func parseLevel(name string) (slog.Level, error) {
	switch strings.ToLower(name) {
	case "error":
		return slog.LevelError, nil
	case "warn":
		return slog.LevelWarn, nil
	case "info":
		return slog.LevelInfo, nil
	case "verbose", "debug":
		return slog.LevelDebug, nil
	}
	return 0, errors.New("must be error, warn, info, verbose or debug")
}

// checkMember drops auth's reason, which may quote the entry: a private key
// pasted in place of its address must not reach a log.
func checkMember(address string) error {
	if auth.CheckAddress(address) != nil {
		return errors.New("is not a Gaia address (Base58Check, starting with 1); check it for a typing mistake")
	}
	return nil
}

// checkHubURL asks for no scheme, because tokens' claims are compared as text.
func checkHubURL(hubURL string) error {
	if strings.ContainsAny(hubURL, ", ") {
		return errors.New("must be a single URL")
	}
	return nil
}
