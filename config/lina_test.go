package config

import (
	"strings"
	"testing"
	"time"
)

const hash = "$argon2id$v=19$m=256,t=2,p=1$c29tZXNhbHQ$nf65EOgLrQMR/uIPnA4rEsF5h7TKyQwu9U1bMCHGi/4"

func withHashes(text string) string { return strings.ReplaceAll(text, "HASH", `"`+hash+`"`) }

func TestLiNaVariables(t *testing.T) {
	vars := env{
		"LINASTORE_IP": "127.0.0.2", "LINASTORE_ADVANCED_PORT": "9000", "LINASTORE_MAX_PAYLOAD_SIZE": "1000",
		"LINASTORE_AUTH_REQUIRED": "yes", "LINASTORE_ADMIN_USER": "root", "LINASTORE_ADMIN_PASSWORD": " p w ",
	}
	cfg, warnings := mustLoad(t, "c.toml", "[lina]\nport = 1\nmaxConnections = 9\nidleTimeoutSeconds = 2", vars)
	cfg.LiNa.askedByEnv, cfg.LiNa.authRequired = false, nil
	wantEqual(t, cfg.LiNa, LiNa{
		Host: "127.0.0.2", Port: new(9000), MaxPayloadSize: 1000, MaxConnections: 9, IdleTimeout: 2 * time.Second,
		AuthRequired: true, AdminUser: "root", AdminPassword: " p w ",
	})
	wantEqual(t, warnings, nil)

	vars["LINASTORE_AUTH_REQUIRED"], vars["LINASTORE_ADVANCED_PORT"] = "0", "8096"
	for name, value := range vars {
		cfg, _ := mustLoad(t, "", "", env{name: value})
		wantEqual(t, cfg.LiNa.Port, new(8096))
	}
}

func TestLiNaModes(t *testing.T) {
	const user = "[[lina.users]]\nname = 'u'\npasswordHash = HASH\nbuckets = ['b']\n"
	const secure = "[lina.tls]\nport = 1\ncertFile = 'c'\nkeyFile = 'k'\n"
	password := env{"LINASTORE_ADMIN_PASSWORD": "pw"}
	for _, test := range []struct {
		file                string
		vars                env
		plain, auth, public bool
		warning             string
	}{
		{file: "pageSize = 1"},
		{file: "lina.publicRead = true"},
		{file: "lina.port = 1", plain: true, public: true},
		{file: "lina = {port = 1, publicRead = false}", plain: true},
		{file: "lina = {port = 1, host = '0.0.0.0'}", plain: true, public: true, warning: "with no login"},
		{file: "lina.host = '0.0.0.0'", vars: password, plain: true, auth: true},
		{file: "lina.publicRead = true", vars: password, plain: true, auth: true, public: true},
		{file: "lina.authRequired = false", vars: password, plain: true, public: true, warning: "not asked for"},
		{file: "lina.port = 1\n" + user, plain: true, auth: true},
		{file: user, auth: true, warning: "configured but off"},
		{file: secure, vars: password, auth: true},
	} {
		cfg, warnings := mustLoad(t, "c.toml", withHashes(test.file), test.vars)
		lina := cfg.LiNa
		if (lina.Port != nil) != test.plain || lina.AuthRequired != test.auth || lina.PublicRead != test.public || (len(warnings) > 0) != (test.warning != "") {
			t.Errorf("%q gave %+v and %q", test.file, lina, warnings)
		}
		wantParts(t, strings.Join(warnings, "\n"), test.warning)
	}
}

func TestLiNaUsersInEveryForm(t *testing.T) {
	want := []LiNaUser{{Name: "a.b", PasswordHash: hash, Buckets: []string{"x", "*"}}, {Name: "c", PasswordHash: hash, Address: alice}}
	for name, content := range map[string]string{
		"c.json":      `{"lina": {"users": [{"name": "a.b", "passwordHash": HASH, "buckets": ["x", "*"]}, {"address": "ALICE", "name": "c", "passwordHash": HASH}], "port": 1}}`,
		"inline.toml": "[lina]\nusers = [{name = 'a.b', passwordHash = HASH, buckets = ['x', '*']}, {address = 'ALICE', name = 'c', passwordHash = HASH}]\nport = 1",
		"tables.toml": "lina.port = 1\n[[lina.users]]\nname = 'a.b'\npasswordHash = HASH\nbuckets = ['x', '*']\n[[lina.users]]\naddress = 'ALICE'\nname = 'c'\npasswordHash = HASH",
	} {
		cfg, warnings := mustLoad(t, name, strings.ReplaceAll(withHashes(content), "ALICE", alice), nil)
		wantEqual(t, cfg.LiNa.Users, want)
		wantEqual(t, warnings, nil)
	}
}

func TestLiNaRefusals(t *testing.T) {
	wantError(t, "", "", env{"LINASTORE_AUTH_REQUIRED": "1"}, "LINASTORE_ADMIN_PASSWORD")
	const user = "[[lina.users]]\nname = 'admin'\npasswordHash = HASH\n"
	wantError(t, "c.toml", withHashes(user+"buckets = ['default']\naddress = '"+alice+"'"), nil, "takes that place")
	for content, cause := range map[string]string{
		"lina = {port = 1, users = []}":            "nobody could log in",
		"lina = {port = 1, user = 'x'}":            `"lina.users"`,
		"lina = {port = 1, publicReads = false}":   `"lina.publicRead"`,
		"authRequired = true":                      `"lina.authRequired"`,
		"[lina]\nwhitelist = []":                   "top level",
		"lina.tls.port = 1":                        "certFile",
		"lina.users = ['bob']":                     "list of tables",
		"[lina.users]\nname = 'bob'":               "[[lina.users]]",
		"[[lina.users]]\nname = 'bob'":             "passwordHash",
		"[[lina.users]]\npassword = 'hunter2'":     `c.toml:2: lina.users: "password" is unknown`,
		"[[lina.users]]\npasswordHash = 'hunter2'": "stowhub passwd",
		user:                         "could use nothing",
		user + "buckets = ['a/b']":   "slash",
		user + "address = 'hunter2'": "not a Gaia address",
		user + "buckets = ['a']\n" + user + "buckets = ['b']":       "earlier user",
		"lina.adminPassword = 'hunter2'\n" + user + "buckets=['a']": "admin's",
	} {
		wantError(t, "c.toml", withHashes(content), nil, cause)
		if _, _, err := load(t, "c.toml", withHashes(content), nil); err != nil && strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%v repeats a secret", err)
		}
	}
}
