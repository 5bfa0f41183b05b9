package config

import (
	"strings"
	"testing"
)

func TestUnknownKeyWarnsOnceWithTheNearest(t *testing.T) {
	for content, want := range map[string]string{
		"prot = 1":                                   `"port"`,
		"readUrl = 'x'":                              `"readURL"`,
		"server_name = 'x'":                          `"serverName"`,
		"maxUploadSize = 1":                          `"maxFileUploadSize"`,
		"storageRootDirectory = 'x'":                 `"diskSettings.storageRootDirectory"`,
		"argsTransport.levvl = 'x'":                  `"argsTransport.level"`,
		"diskSettings.pageSize = 5":                  `"pageSize" at the top level`,
		"[diskSetings]\nstorageRootDirectory = 'x'":  `"diskSettings"`,
		"awsCredentials.secretAccesKey = 'x'":        `"awsCredentials.secretAccessKey"`,
		"\"pageSize\\u001b[2J\" = 1 # clears screen": `"pageSize\x1b[2J"`,
	} {
		cfg, warnings := mustLoad(t, "c.toml", content, nil)
		wantEqual(t, cfg, defaults())
		wantEqual(t, len(warnings), 1)
		wantParts(t, strings.Join(warnings, ""), "c.toml:1: unknown key", want)
	}
}

func TestNearMissOfARestrictionStopsTheStart(t *testing.T) {
	for meant, misses := range map[string][]string{
		"whitelist":                   {"whiteList", "white_list", "whitelst", "wihtelist", "whitelist ", "allowlist", "whitelistedAddresses", "GAIA_WHITELIST"},
		"validHubUrls":                {"validHubURLs", "validHubUrl", "valid-hub-urls"},
		"requireCorrectHubUrl":        {"requireCorrectHubURL", "requiresCorectHubUrl"},
		"host":                        {"Host", "hosts", "hots", "hostname", "bind", "listen"},
		"enableHttps":                 {"enableHTTPS", "enableTLS"},
		"proofsConfig.proofsRequired": {"proofsRequired", "proofsConfig.proofRequired", "proofConfig.proofsRequired"},
	} {
		for _, miss := range misses {
			wantError(t, "c.json", `{"`+miss+`": 1}`, nil, "c.json:1: ", `looks like "`+meant+`"`)
		}
	}
}

func TestMisplacedRestrictionStopsTheStart(t *testing.T) {
	for _, name := range []string{"whitelist", "validHubUrls", "requireCorrectHubUrl", "host", "enableHttps", "defaultQuota", "rateLimit"} {
		for _, table := range []string{"[argsTransport]", "[awsCredentials]", "[hub]", "[[hubs]]"} {
			wantError(t, "c.toml", table+"\n"+name+" = 'x'", nil, "c.toml:2: ", name, "above the first [table]")
		}
		wantError(t, "c.json", `{"hubs": [{"`+name+`": "x"}]}`, nil, name, "top level")
		wantError(t, "c.json", `{"bucket": {"`+name+`": "x"}}`, nil, name, "top level")
	}
}

func TestRepeatedKeyStopsTheStart(t *testing.T) {
	wantError(t, "c.json", "{\"whitelist\": [],\n\"whitelist\": null}", nil, "c.json:2: whitelist is already set on line 1")
	wantError(t, "c.json", "{\"whitelist\": [],\n\"\\u0077hitelist\": null}", nil, "c.json:2: whitelist is already set")
	wantError(t, "c.json", "{\"proofsConfig\": {},\n\"proofsConfig\": {}}", nil, "c.json:2: proofsConfig is already set")
	wantError(t, "c.toml", "whitelist = []\n\nwhitelist = ''", nil, "c.toml:3: ", "whitelist is already defined")
}
