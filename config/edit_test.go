package config

import (
	"os"
	"slices"
	"strings"
	"testing"
)

const (
	someHash    = "$argon2id$v=19$m=8,t=1,p=1$c2FsdHNhbHQ$U0VDUkVUU0VDUkVUU0VDUkVU"
	withSecrets = `# A comment.
port = 4100
secretAccesKey = "SECRET"
maxFileUploadSize = 2.0
admin = { port = 9, apiKeys = ["SECRET-1", "SECRET-2"] }
awsCredentials = { accessKeyId = "id", secretAccessKey = "SECRET", sessionToken = "SECRET", endpoint = "https://me:SECRET@s3.example" }
azCredentials = { accountKey = "SECRET", connectionString = "SECRET" }
tlsCertConfig = { certFile = "-----BEGIN PRIVATE KEY-----SECRET", keyFile = "SECRET", keyPassphrase = "SECRET", pfxFile = "SECRET", pfxPassphrase = "SECRET" }
gcCredentials.credentials.private_key = "SECRET"
[lina]
adminPassword = "SECRET"
[[lina.users]]
name = "phone"
passwordHash = "` + someHash + `"
buckets = ["a"]
`
)

func update(t *testing.T, file, changes string, vars env) (changed bool, warnings []string) {
	t.Helper()
	changed, warnings, err := Update(file, []byte(changes), vars.get)
	if err != nil {
		t.Fatal(err)
	}
	return changed, warnings
}

func TestSecretsAreHiddenAndSurviveBeingPostedBack(t *testing.T) {
	before, _ := mustLoad(t, "c.toml", withSecrets, nil)
	shown, err := Redacted("c.toml")
	if err != nil || strings.Contains(string(shown), "SECRET") || strings.Contains(string(shown), "argon2") {
		t.Fatalf("got %s, %v", shown, err)
	}
	wantParts(t, string(shown), `"port":4100`, `"accessKeyId":"id"`, `"name":"phone"`)
	changed, _ := update(t, "c.toml", string(shown), nil)
	wantEqual(t, changed, false)
	wantEqual(t, fixture(t, "c.toml"), withSecrets)

	update(t, "c.toml", strings.NewReplacer("4100", "4200", `"users":[`, `"users":[{"name":"new","passwordHash":"`+someHash+`xxxx","buckets":["b"]},`).Replace(string(shown)), nil)
	after, _ := mustLoad(t, "c.toml", fixture(t, "c.toml"), nil)
	before.Port, before.LiNa.Users = 4200, slices.Insert(before.LiNa.Users, 0, LiNaUser{Name: "new", PasswordHash: someHash + "xxxx", Buckets: []string{"b"}})
	wantEqual(t, after, before)
}

func TestAnUpdateKeepsTheFormatTheModeAndALink(t *testing.T) {
	for content, want := range map[string]string{
		"pageSize = 5\nserverName = 'x'\n[rateLimit]\nperIp = 1":      "pageSize = 7\n\n[rateLimit]\nperAddress = 0.5\nperIp = 1\n",
		`{"pageSize": 5, "serverName": "x", "rateLimit":{"perIp":1}}`: "{\n  \"pageSize\": 7,\n  \"rateLimit\": {\n    \"perAddress\": 0.5,\n    \"perIp\": 1\n  }\n}\n",
	} {
		mustLoad(t, "real", content, nil)
		if os.Chmod("real", 0o640) != nil || os.Symlink("real", "link") != nil {
			t.Fatal("cannot set the file up")
		}
		_, warnings := update(t, "link", `{"pageSize": 7, "serverName": null, "rateLimit": {"perAddress": 0.5}}`, env{"GAIA_PAGE_SIZE": "9"})
		wantEqual(t, warnings, []string{"GAIA_PAGE_SIZE overrides pageSize"})
		wantEqual(t, fixture(t, "real"), want)
		info, _ := os.Stat("real")
		files, _ := os.ReadDir(".")
		if info.Mode().Perm() != 0o640 || len(files) != 2 {
			t.Errorf("the mode is %v, and the folder has %v", info.Mode(), files)
		}
	}
}

func TestABadUpdateChangesNothing(t *testing.T) {
	mustLoad(t, "c.toml", withSecrets, nil)
	for changes, want := range map[string]string{
		`{"pageSize": 0}`:                         "pageSize must be",
		`{"whiteList": []}`:                       "restricts access",
		`{"defaultQuotas": {"files": 1}}`:         "restricts access",
		`{"ratelimit": {"perIp": 1}}`:             "restricts access",
		`{"admin": {"apiKeys": []}}`:              "admin.apiKeys needs a key",
		`{"admin": {"apiKeys": ["[redacted]"]}}`:  "admin.apiKeys is [redacted]",
		`{"serverName": "[redacted]"}`:            "no value that it could stand for",
		`{"whitelist": [null]}`:                   "cannot be written",
		`{}`:                                      "no key that the hub knows",
		`{"colour": 1, "diskSettings": {"x": 1}}`: "no key that the hub knows",
		`[]`: "must be a JSON object",
		``:   "must be a JSON object",
	} {
		if _, _, err := Update("c.toml", []byte(changes), env{}.get); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%s gave %v, want %q", changes, err, want)
		}
		wantEqual(t, fixture(t, "c.toml"), withSecrets)
	}
}

func TestListsOfKeysNameKnownOnes(t *testing.T) {
	for _, name := range slices.Concat(liveKeys, secretKeys) {
		if _, known := knownNames[name]; !known {
			t.Errorf("%s is no key", name)
		}
	}
}

func TestOperationsSettingsThatDoNotFit(t *testing.T) {
	for content, want := range map[string]string{
		"enableHttps = true":                                        "must be cert_files, acme or false",
		"enableHttps = 'cert_files'":                                "needs either keyFile and certFile, or pfxFile",
		"enableHttps = 'acme'\nacmeConfig.servername = 'a.example'": "agreeTos must be true",
		"enableHttps = 'acme'\nacmeConfig.agreeTos = true":          "needs servername or approveDomains",
		"acmeConfig.approveDomains = ['*.a.example']":               "no scheme, port or wildcard",
		"admin.port = 9":                                            "admin.apiKeys needs a key",
		"admin = {port = 3000, apiKeys = ['k']}":                    "must differ from the ports that serve users' files",
		"admin.apiKey = 'k'":                                        `"admin.apiKeys"`,
		"rateLimit.perIP = 5":                                       `"rateLimit.perIp"`,
		"trustedProxies = ['proxy']":                                "must be an IP address or a network",
	} {
		wantError(t, "c.toml", content, nil, want)
	}
}
