package config

import (
	"strings"
	"testing"
)

const annsKeys = `accessKeyId = "ann-key", secretAccessKey = "a-secret-of-some-length"`

func TestS3UsersComeFromTheFileAndTheVariables(t *testing.T) {
	cfg, warnings := mustLoad(t, "c.toml", `s3 = {port = 9000, domain = "S3.Example", users = [{name = "ann", `+annsKeys+`}]}`,
		env{"STOWHUB_S3_ACCESS_KEY_ID": "other", "STOWHUB_S3_SECRET_ACCESS_KEY": "12345678"})
	wantEqual(t, cfg.S3.Users, []S3User{{"ann", "ann-key", "a-secret-of-some-length"}, {"admin", "other", "12345678"}})
	wantEqual(t, cfg.S3.Domain, "s3.example")
	wantParts(t, strings.Join(warnings, "\n"), "short enough to guess")

	cfg, _ = mustLoad(t, "c.toml", "s3 = {port = 9000, users = []}", nil)
	wantEqual(t, cfg.S3.Users, []S3User{})
}

func TestBadSettingsOfS3AndVersionsStopTheStart(t *testing.T) {
	for settings, cause := range map[string]string{
		`s3.users = [{name = "ann", accessKeyId = "ann-key"}]`:                            "needs a name, an accessKeyId and a secretAccessKey",
		`s3.users = [{name = "ann", ` + annsKeys + `}, {name = "bob", ` + annsKeys + `}]`: "that of an earlier user",
		`s3.users = [{name = "ann", buckets = ["only"], ` + annsKeys + `}]`:               `"buckets" is unknown`,
		`s3.secretAccessKey = "short"`:                                                    "at least 8",
		`s3.accessKeyId = "alone"`:                                                        "STOWHUB_S3_SECRET_ACCESS_KEY",
		`s3.domain = "https://s3.example"`:                                                "no scheme",
		"s3.port = 3000":                                                                  "must differ",
		"s3.prot = 9000":                                                                  `"s3.port"`,
		"versions.keepDay = 7":                                                            "versions.keepDays",
		"keepDays = 7":                                                                    "versions.keepDays",
		"versions.keepDays = 7\ndriver = 'aws'":                                           "provider's own versioning",
	} {
		wantError(t, "c.toml", settings, nil, cause)
	}
}
