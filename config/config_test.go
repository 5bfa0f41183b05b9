package config

import (
	"log/slog"
	"strings"
	"testing"
	"time"
)

// fullConfig is what testdata/full.* say.
func fullConfig() *Config {
	cfg := &Config{
		RevocationCacheTime: 2 * time.Second, Cloud: Cloud{Bucket: "photos", Timeout: 3 * time.Second},
		Host: "127.0.0.2", Port: 4100, ServerName: "files.example.org", ReadURL: "https://cdn.example.org/read/",
		Driver: "disk", CacheControl: "public, max-age=60", PageSize: 250, MaxFileUploadSize: 2.5,
		AuthTimestampCacheSize: 1000, StallTimeout: 1500 * time.Millisecond,
		Whitelist: []string{alice, bob}, ValidHubURLs: []string{"https://a.example.org", "https://b.example.org"},
		RequireCorrectHubURL: true, LegacyScopes: true, LiNa: defaultLiNa(),
	}
	cfg.Log.Level, cfg.Log.JSON = slog.LevelDebug, true
	cfg.MirrorRescanInterval = defaults().MirrorRescanInterval
	cfg.TLS, cfg.Admin, cfg.RateLimit = defaults().TLS, defaults().Admin, defaults().RateLimit
	cfg.S3 = defaults().S3
	cfg.Disk = Disk{StorageRootDirectory: "/srv/données", ReserveMegabytes: 9, ScrubMegabytesPerSecond: 0, ScrubInterval: 90 * time.Minute}
	return cfg
}

func TestNoConfigIsALocalDiskHub(t *testing.T) {
	want := &Config{
		Host: "127.0.0.1", Port: 3000, ServerName: "gaia-0", Driver: "disk", CacheControl: "no-cache", PageSize: 100,
		MaxFileUploadSize: 20, AuthTimestampCacheSize: 50000, SandboxActiveContent: true, StallTimeout: 30 * time.Second,
	}
	want.LiNa = LiNa{Host: "127.0.0.1", MaxPayloadSize: 64 << 20, MaxConnections: 512, IdleTimeout: 5 * time.Minute, AdminUser: "admin"}
	want.Log.Level, want.MirrorRescanInterval = slog.LevelWarn, 24*time.Hour
	want.TLS.Port, want.TLS.ACME.ConfigDir, want.Admin.Host, want.RateLimit.Burst = 443, "./stowhub-acme", "127.0.0.1", 5*time.Second
	want.Disk = Disk{StorageRootDirectory: "./stowhub-data", ReserveMegabytes: 256, ScrubMegabytesPerSecond: 4, ScrubInterval: 24 * time.Hour}
	want.S3 = S3{Host: "127.0.0.1", MaxObjectMegabytes: 5 << 20}
	want.RevocationCacheTime, want.Cloud = 5*time.Second, Cloud{Bucket: "hub", Timeout: 10 * time.Second}
	cfg, warnings := mustLoad(t, "", "", nil)
	wantEqual(t, cfg, want)
	wantEqual(t, warnings, nil)
}

func TestEnvironmentBeatsFile(t *testing.T) {
	want := fullConfig()
	want.Host, want.Port, want.ServerName, want.ReadURL = "::1", 0, "other", "http://localhost:8008/"
	want.CacheControl, want.PageSize, want.RequireCorrectHubURL = "no-store", 7, false
	want.Whitelist, want.ValidHubURLs = []string{bob}, []string{"https://c", "https://d"}
	want.Disk.StorageRootDirectory = "data"
	cfg, _ := mustLoad(t, "c.json", fixture(t, "testdata/full.json"), env{
		"STOWHUB_HOST": "[::1]", "GAIA_PORT": "0\r", "GAIA_SERVER_NAME": "other", "GAIA_READ_URL": "http://localhost:8008/",
		"GAIA_CACHE_CONTROL": "no-store", "GAIA_PAGE_SIZE": "7", "GAIA_REQUIRE_CORRECT_HUB_URL": "0",
		"GAIA_WHITELIST": bob, "GAIA_VALID_HUB_URLS": "https://c, https://d,", "GAIA_DISK_STORAGE_ROOT_DIR": "data",
	})
	wantEqual(t, cfg, want)

	cfg, _ = mustLoad(t, "c.toml", `driver = "aws"`, env{"GAIA_DRIVER": "disk", "GAIA_REQUIRE_CORRECT_HUB_URL": "1"})
	wantEqual(t, cfg.Driver, "disk")
	wantEqual(t, cfg.RequireCorrectHubURL, true)
}

func TestEmptyStringAndNullAreUnset(t *testing.T) {
	for _, unset := range []string{`""`, `null`} {
		var members []string
		for _, k := range keys {
			if k.name != encryptionKey {
				members = append(members, `"`+k.name+`":`+unset)
			}
		}
		cfg, warnings := mustLoad(t, "c.json", "{"+strings.Join(members, ",")+"}", nil)
		wantEqual(t, cfg, defaults())
		wantEqual(t, warnings, nil)
	}
}

func TestServerNameHasTwoSpellings(t *testing.T) {
	for content, want := range map[string]string{
		`{"servername": "old"}`:                      "old",
		`{"serverName": "", "servername": "old"}`:    "old",
		`{"serverName": "new", "servername": "old"}`: "new",
	} {
		cfg, warnings := mustLoad(t, "c.json", content, nil)
		wantEqual(t, cfg.ServerName, want)
		wantEqual(t, warnings, nil)
	}
}

func TestWhitelistAbsentIsOpenAndEmptyIsNobody(t *testing.T) {
	for _, c := range []struct {
		content, variable string
		want              []string
	}{
		{``, "", nil},
		{`whitelist = []`, "", []string{}},
		{``, " ", []string{}},
		{``, ",", []string{}},
		{``, alice + " , " + bob, []string{alice, bob}},
	} {
		cfg, _ := mustLoad(t, "c.toml", c.content, env{"GAIA_WHITELIST": c.variable})
		wantEqual(t, cfg.Whitelist, c.want)
	}
}

func TestListenAddressAndExposureWarning(t *testing.T) {
	const members, name = "whitelist = []\n", "serverName = 'hub'\n"
	for _, c := range []struct {
		content string
		vars    env
		host    string
		advice  []string
	}{
		{"pageSize = 5", nil, "127.0.0.1", nil},
		{"port = 3000", nil, "", []string{"all interfaces", "set whitelist", "set serverName"}},
		{"pageSize = 5", env{"GAIA_PORT": "0"}, "", []string{"set whitelist", "set serverName"}},
		{"port = 80\n" + members, nil, "", []string{"set serverName"}},
		{"port = 80\n" + name, nil, "", []string{"set whitelist"}},
		{"port = 80\n" + members + name, nil, "", nil},
		{"host = '0.0.0.0'", nil, "0.0.0.0", []string{"0.0.0.0"}},
		{"host = 'hub.example.org'", nil, "hub.example.org", []string{"hub.example.org"}},
		{"host = 'localhost'", env{"GAIA_PORT": "80"}, "localhost", nil},
		{"port = 80", env{"STOWHUB_HOST": "::1"}, "::1", nil},
	} {
		cfg, warnings := mustLoad(t, "c.toml", c.content, c.vars)
		wantEqual(t, cfg.Host, c.host)
		wantEqual(t, len(warnings), min(len(c.advice), 1))
		wantParts(t, strings.Join(warnings, ""), c.advice...)
	}
}

func TestValidHubURLsAloneWarn(t *testing.T) {
	_, warnings := mustLoad(t, "c.toml", `validHubUrls = ["https://a"]`, nil)
	wantEqual(t, len(warnings), 1)
	wantParts(t, strings.Join(warnings, ""), "no effect", "requireCorrectHubUrl")
}

func TestLogLevels(t *testing.T) {
	for name, want := range map[string]slog.Level{
		"error": slog.LevelError, "warn": slog.LevelWarn, "INFO": slog.LevelInfo, "verbose": slog.LevelDebug, "debug": slog.LevelDebug,
	} {
		cfg, _ := mustLoad(t, "c.toml", "argsTransport.level = '"+name+"'", nil)
		wantEqual(t, cfg.Log.Level, want)
	}
}

func TestNumbersAndBooleansInOtherForms(t *testing.T) {
	cfg, _ := mustLoad(t, "c.toml", `
		port = " 4100 "
		pageSize = 0x10
		maxFileUploadSize = "0.5"
		authTimestampCacheSize = 1e3
		requireCorrectHubUrl = "True"
		legacyScopes = 1
		sandboxActiveContent = "false"`, nil)
	want := defaults()
	want.Host, want.Port, want.PageSize, want.MaxFileUploadSize, want.AuthTimestampCacheSize = "", 4100, 16, 0.5, 1000
	want.RequireCorrectHubURL, want.LegacyScopes, want.SandboxActiveContent = true, true, false
	wantEqual(t, cfg, want)
}

func TestBadValuesStopTheStart(t *testing.T) {
	for member, want := range map[string]string{
		`"port": 65536`:                     "port must be a whole number from 0 to 65535",
		`"port": 80.5`:                      "port must be a whole number",
		`"port": [80]`:                      "port must be a whole number",
		`"pageSize": 0`:                     "pageSize must be a whole number from 1 to 4096",
		`"maxFileUploadSize": "20MB"`:       "no unit",
		`"maxFileUploadSize": "NaN"`:        "maxFileUploadSize must be a number",
		`"stallTimeoutSeconds": 0`:          "stallTimeoutSeconds must be a number from 0.001",
		`"serverName": 5`:                   "serverName must be a string",
		`"cacheControl": "a\r\nb: c"`:       "control character",
		`"cacheControl": "a,\u00a0b"`:       "must be ASCII",
		`"readURL": "cdn.example.org"`:      "http:// or https://",
		`"readURL": "https://u:p@cdn/"`:     "password",
		`"argsTransport": {"level": "all"}`: "argsTransport.level must be error, warn",
		`"diskSettings": "/data"`:           "diskSettings must be a table",
		`"proofsConfig": 1`:                 "proofsConfig must be a table",
		`"host": "127.0.0.1:80"`:            "no scheme or port",
		`"host": "127.0.0.256"`:             "must be an IP address",
		`"host": " "`:                       "host is blank",
		`"host": false`:                     "host must be a string",
		`"whitelist": "` + alice + `"`:      "whitelist must be a list",
		`"whitelist": {}`:                   "whitelist must be a list",
		`"whitelist": false`:                "whitelist must be a list",
		`"whitelist": [null]`:               "whitelist entry 1 must be a string",
		`"whitelist": [""]`:                 "whitelist entry 1 is blank",
		`"validHubUrls": ["a,b"]`:           "entry 1 must be a single URL",
		`"requireCorrectHubUrl": "maybe"`:   "requireCorrectHubUrl must be true or false",
		`"requireCorrectHubUrl": []`:        "requireCorrectHubUrl must be true or false",
	} {
		wantError(t, "c.json", "{\n"+member+"\n}", nil, "c.json:2: ", want)
	}
	mistyped := strings.Replace(bob, "Q", "R", 1)
	wantError(t, "", "", env{"GAIA_WHITELIST": alice + "," + mistyped}, "GAIA_WHITELIST entry 2 is not a Gaia address")
	wantError(t, "c.toml", "pageSize = 0", env{"GAIA_PORT": "http"}, "GAIA_PORT must be", "c.toml:1: pageSize must be")
}

func TestMissingDriverNamesOurs(t *testing.T) {
	for _, driver := range []string{"google-cloud", "ipfs"} {
		wantError(t, "c.toml", "driver = '"+driver+"'", nil, driver, "available drivers: disk")
	}
	wantError(t, "", "", env{"GAIA_DRIVER": "tape"}, "GAIA_DRIVER is not a known driver", "available drivers: disk")
}

func TestHostingSettings(t *testing.T) {
	hosting, _ := mustLoad(t, "c.toml", "proofsConfig.proofsRequired = '2'\ndefaultQuota = {megabytes = 1.5, files = 7}", nil)
	wantEqual(t, []int64{int64(hosting.ProofsRequired), hosting.DefaultQuota.Bytes, hosting.DefaultQuota.Files}, []int64{2, 1_572_864, 7})
	wantError(t, "c.toml", "defaultQuota.megabyte = 5", nil, `"defaultQuota.megabytes"`)
	cfg, _ := mustLoad(t, "c.toml", "enableHttps = false\nproofsConfig.proofsRequired = '0'", nil)
	wantEqual(t, cfg, defaults())
}

func TestCloudSettings(t *testing.T) {
	cfg, warnings := mustLoad(t, "c.toml", `driver = "minio"
awsCredentials = { accessKeyId = "a", secretAccessKey = "b", sessionToken = "c", region = "d", endpoint = "e", s3ForcePathStyle = false, acl = "public-read" }
azCredentials = { accountName = "f", accountKey = "g", endpoint = "h" }`, env{"GAIA_BUCKET_NAME": "i", "GAIA_S3_ACCESS_KEY_ID": "j", "GAIA_AZURE_ACCOUNT_KEY": "k"})
	s3, azure := cfg.Cloud.S3, cfg.Cloud.Azure
	wantEqual(t, cfg.Cloud.Bucket+s3.AccessKeyID+s3.SecretAccessKey+s3.SessionToken+s3.Region+s3.Endpoint+azure.AccountName+azure.AccountKey+azure.Endpoint+s3.ACL, "ijbcdefkhpublic-read")
	wantEqual(t, s3.PathStyle, new(false))
	wantEqual(t, warnings, nil)

	wantError(t, "c.toml", "driver = 'aws'", env{"GAIA_S3_ACCESS_KEY_ID": "a"}, "both accessKeyId and secretAccessKey")
	wantError(t, "c.toml", "driver = 'azure'", env{"GAIA_AZURE_ACCOUNT_KEY": "a", "STOWHUB_AZURE_CONNECTION_STRING": "b"}, "excludes accountKey")
	wantError(t, "c.toml", "bucket = 's3://photos/'", nil, "c.toml:1: bucket must be only the name")
}

func TestUnusedGaiaSettingsPass(t *testing.T) {
	cfg, warnings := mustLoad(t, "c.toml", fixture(t, "testdata/unused.toml"), nil)
	wantEqual(t, cfg, defaults())
	wantEqual(t, warnings, nil)
}

func TestSampleLoadsCleanly(t *testing.T) {
	cfg, warnings := mustLoad(t, "c.json", fixture(t, "../config.sample.json"), nil)
	want := defaults()
	want.ServerName, want.ValidHubURLs = "hub.example.com", []string{}
	wantEqual(t, cfg, want)
	wantEqual(t, warnings, nil)
}

func TestManualNamesEveryKey(t *testing.T) {
	manual := fixture(t, "../docs/reference/configuration.md")
	var names []string
	for _, k := range keys {
		names = append(names, k.name, k.env)
	}
	for name := range knownNames {
		if !strings.Contains(name, ".") {
			names = append(names, name)
		}
	}
	for _, name := range names {
		if !strings.Contains(manual, "`"+name) {
			t.Errorf("docs/reference/configuration.md does not mention %s", name)
		}
	}
}
