package config

import (
	"strings"
	"testing"
)

func TestEncryptionSettings(t *testing.T) {
	const mirrors = `encryption.keyFile = "stowhub-data/k"
[[mirrors]]
diskSettings.storageRootDirectory = "sealed"
encryption.keyFile = "other"
[[mirrors]]
name = "bare"
diskSettings.storageRootDirectory = "plain"`
	cfg, warnings := mustLoad(t, "c.toml", mirrors, nil)
	wantEqual(t, []string{cfg.Disk.EncryptionKeyFile, cfg.Mirrors[0].Disk.EncryptionKeyFile, cfg.Mirrors[1].Disk.EncryptionKeyFile}, []string{"stowhub-data/k", "other", ""})
	wantEqual(t, len(warnings), 2)
	wantParts(t, strings.Join(warnings, "\n"), "inside the data folder", "mirror bare is not")
}

func TestAStoreIsNeverPlainByMistake(t *testing.T) {
	for text, want := range map[string]string{
		`{"encryption": {"keyFile": "k"}, "driver": "aws"}`: "needs the disk driver",
		`{"encryption": {"key": "k"}}`:                      "unknown key",
		`{"encrypton": {"keyFile": "k"}}`:                   "unknown key",
		`{"encryptionKeyFile": "k"}`:                        "unknown key",
		`{"diskSettings": {"keyFile": "k"}}`:                "unknown key",
		`{"diskSettings": {"encryption": "k"}}`:             "unknown key",
		`{"encrypt": true}`:                                 "unknown key",
		`{"encryption": true}`:                              "must be a table",
		`{"encryption": {"keyFile": ""}}`:                   "names no file",
		`{"encryption": {}}`:                                "names no file",
	} {
		wantError(t, "c.json", text, nil, want)
	}
	key := strings.Repeat("K", 43) + "="
	if _, _, err := load(t, "", "", env{EnvEncryptionKeyFile: key}); err == nil || strings.Contains(err.Error(), key) {
		t.Errorf("a key in the place of its file gives %v", err)
	}
}
