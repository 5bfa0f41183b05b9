package config

import (
	"log/slog"
	"math"
	"slices"
	"strings"
	"time"
)

// The variables that the flags of serve stand for.
const (
	EnvHost       = "STOWHUB_HOST"
	EnvPort       = "GAIA_PORT"
	EnvDataFolder = "GAIA_DISK_STORAGE_ROOT_DIR"
)

// key is one setting. Its name is dotted if it lives in a table.
type key struct {
	name string
	env  string
	kind kind
	// restricts marks a key whose loss would leave the hub more open than its
	// operator meant, so that a misspelled or misplaced one stops the start.
	restricts bool
}

// keys are applied in order, so a later row overrides an earlier one.
var keys = slices.Concat(tlsKeys, coreKeys, encryptionKeys, cloudKeys, mirrorKeys, operationsKeys, s3Keys, versionsKeys)

var coreKeys = []key{
	// A configured port opens all interfaces, as in Gaia, unless host follows.
	{name: "port", env: EnvPort, kind: integer(0, math.MaxUint16, func(c *Config, n int) { c.Host, c.Port = "", n })},
	{name: "host", env: EnvHost, restricts: true, kind: parsed(parseHost, func(c *Config, s string) { c.Host = s })},
	{name: "servername", kind: text(func(c *Config, s string) { c.ServerName = s })},
	{name: "serverName", env: "GAIA_SERVER_NAME", kind: text(func(c *Config, s string) { c.ServerName = s })},
	{name: "readURL", env: "GAIA_READ_URL", kind: parsed(parseReadURL, func(c *Config, s string) { c.ReadURL = s })},
	{name: "cacheControl", env: "GAIA_CACHE_CONTROL", kind: parsed(parseHeader, func(c *Config, s string) { c.CacheControl = s })},
	{name: "indexDocument", env: "STOWHUB_INDEX_DOCUMENT", kind: parsed(parseIndexDocument, func(c *Config, s string) { c.IndexDocument = s })},
	{name: "pageSize", env: "GAIA_PAGE_SIZE", kind: integer(1, 4096, func(c *Config, n int) { c.PageSize = n })},
	{name: "maxFileUploadSize", env: "STOWHUB_MAX_FILE_UPLOAD_SIZE", kind: number(0.000001, 1e9, func(c *Config, n float64) { c.MaxFileUploadSize = n })},
	{name: "authTimestampCacheSize", kind: integer(0, 1e9, func(c *Config, n int) { c.AuthTimestampCacheSize = n })},
	{name: "revocationCacheSeconds", kind: seconds(func(c *Config, d time.Duration) { c.RevocationCacheTime = d })},
	{name: "stallTimeoutSeconds", kind: seconds(func(c *Config, d time.Duration) { c.StallTimeout = d })},

	{name: "whitelist", env: "GAIA_WHITELIST", restricts: true, kind: list(checkMember, func(c *Config, l []string) { c.Whitelist = l })},
	{name: "validHubUrls", env: "GAIA_VALID_HUB_URLS", restricts: true, kind: list(checkHubURL, func(c *Config, l []string) { c.ValidHubURLs = l })},
	{name: "requireCorrectHubUrl", env: "GAIA_REQUIRE_CORRECT_HUB_URL", restricts: true, kind: boolean(func(c *Config, b bool) { c.RequireCorrectHubURL = b })},
	{name: "legacyScopes", kind: boolean(func(c *Config, b bool) { c.LegacyScopes = b })},
	{name: "sandboxActiveContent", kind: boolean(func(c *Config, b bool) { c.SandboxActiveContent = b })},
	{name: "proofsConfig.proofsRequired", restricts: true, kind: integer(0, 8, func(c *Config, n int) { c.ProofsRequired = n })},
	{name: "defaultQuota.megabytes", kind: number(0.000001, 1e12, func(c *Config, n float64) { c.DefaultQuota.Bytes = int64(math.Ceil(n * (1 << 20))) })},
	{name: "defaultQuota.files", kind: integer(1, math.MaxInt32, func(c *Config, n int) { c.DefaultQuota.Files = int64(n) })},

	{name: "argsTransport.level", env: "STOWHUB_LOG_LEVEL", kind: parsed(parseLevel, func(c *Config, l slog.Level) { c.Log.Level = l })},
	{name: "argsTransport.json", env: "STOWHUB_LOG_JSON", kind: boolean(func(c *Config, b bool) { c.Log.JSON = b })},

	{name: "driver", env: "GAIA_DRIVER", kind: parsed(parseDriver, func(c *Config, s string) { c.Driver = s })},
	{name: "diskSettings.storageRootDirectory", env: EnvDataFolder, kind: text(func(c *Config, s string) { c.Disk.StorageRootDirectory = s })},
	{name: "diskSettings.reserveMegabytes", kind: integer(1, 1e9, func(c *Config, n int) { c.Disk.ReserveMegabytes = n })},
	{name: "diskSettings.scrubMegabytesPerSecond", kind: number(0, 1e6, func(c *Config, n float64) { c.Disk.ScrubMegabytesPerSecond = n })},
	{name: "diskSettings.scrubIntervalHours", kind: duration(0.0001, 10000, time.Hour, func(c *Config, d time.Duration) { c.Disk.ScrubInterval = d })},

	{name: "lina.host", env: EnvLiNaHost, kind: parsed(parseHost, func(c *Config, s string) { c.LiNa.Host = s })},
	{name: "lina.port", env: EnvLiNaPort, kind: integer(0, math.MaxUint16, func(c *Config, n int) { c.LiNa.Port = &n })},
	{name: "lina.httpPort", env: "LINASTORE_HTTP_PORT", kind: integer(0, math.MaxUint16, func(c *Config, n int) { c.LiNa.HTTPPort = &n })},
	{name: "lina.maxPayloadSize", env: "LINASTORE_MAX_PAYLOAD_SIZE", kind: integer(1, math.MaxInt32, func(c *Config, n int) { c.LiNa.MaxPayloadSize = n })},
	{name: "lina.maxConnections", kind: integer(1, 1e6, func(c *Config, n int) { c.LiNa.MaxConnections = n })},
	{name: "lina.maxConnectionsPerIp", kind: integer(1, 1e6, func(c *Config, n int) { c.LiNa.MaxConnectionsPerIP = n })},
	{name: "lina.idleTimeoutSeconds", kind: seconds(func(c *Config, d time.Duration) { c.LiNa.IdleTimeout = d })},
	{name: "lina.authRequired", env: "LINASTORE_AUTH_REQUIRED", restricts: true, kind: boolean(func(c *Config, b bool) { c.LiNa.authRequired = &b })},
	{name: "lina.adminUser", env: "LINASTORE_ADMIN_USER", kind: parsed(parseUserName, func(c *Config, s string) { c.LiNa.AdminUser = s })},
	{name: "lina.adminPassword", env: "LINASTORE_ADMIN_PASSWORD", restricts: true, kind: kindOf(value.asPassword, func(c *Config, s string) { c.LiNa.AdminPassword = s })},
	// takeUsers reads this key; its row makes it known.
	{name: usersKey, restricts: true},
	{name: "lina.publicRead", kind: boolean(func(c *Config, b bool) { c.LiNa.publicRead = &b })},
	{name: "lina.tls.port", kind: integer(0, math.MaxUint16, func(c *Config, n int) { c.LiNa.TLS.Port = &n })},
	{name: "lina.tls.certFile", kind: text(func(c *Config, s string) { c.LiNa.TLS.CertFile = s })},
	{name: "lina.tls.keyFile", kind: text(func(c *Config, s string) { c.LiNa.TLS.KeyFile = s })},
}

// unusedKeys are Gaia's keys that have no effect here. They pass unchecked.
var unusedKeys = strings.Fields(`
	argsTransport.colorize argsTransport.handleExceptions argsTransport.stringify argsTransport.timestamp
	gcCredentials.email gcCredentials.projectId gcCredentials.keyFilename
	gcCredentials.credentials.client_email gcCredentials.credentials.private_key
	ipfsSettings.apiAddress ipfsSettings.isIpfsAlready ipfsSettings.storageRootDirectory
	acmeConfig.securityUpdates acmeConfig.communityMember acmeConfig.telemetry acmeConfig.version acmeConfig.debug
`)

// fromEnv returns the value of the key's variable, in the shape a file would give it.
func (k key) fromEnv(getenv func(string) string) value {
	if k.env == "" {
		return value{}
	}
	raw := getenv(k.env)
	if raw == "" || !k.kind.isList {
		return value{shape: textShape, text: raw}
	}
	items := value{shape: listShape}
	for item := range strings.SplitSeq(raw, ",") {
		if strings.TrimSpace(item) != "" {
			items.items = append(items.items, value{shape: textShape, text: item})
		}
	}
	return items
}
