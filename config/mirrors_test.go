package config

import (
	"strings"
	"testing"
)

func TestMirrorsAreStoresOfTheirOwn(t *testing.T) {
	for name, text := range map[string]string{
		"c.toml": "[[mirrors]]\ndiskSettings.storageRootDirectory = 'second'\n[[mirrors]]\nname = 'far'\ndriver = 'aws'\nbucket = 'copies'",
		"c.json": `{"mirrors": [{"diskSettings": {"storageRootDirectory": "second"}}, {"name": "far", "driver": "aws", "bucket": "copies"}]}`,
	} {
		cfg, warnings := mustLoad(t, name, text, env{"GAIA_DISK_STORAGE_ROOT_DIR": "first"})
		near, far := cfg.Mirrors[0], cfg.Mirrors[1]
		wantEqual(t, []string{cfg.Driver, cfg.Disk.StorageRootDirectory, near.Name, near.Disk.StorageRootDirectory, far.Name, far.Driver, far.Cloud.Bucket},
			[]string{"disk", "first", "mirror-1", "second", "far", "aws", "copies"})
		wantEqual(t, warnings, nil)
	}
}

func TestBadMirrorsAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		`{"mirrors": {"driver": "aws"}}`: "list of tables",
		`{"mirrors": ["aws"]}`:           "entry 1: it must be a table",
		`{"mirrors": [{"diskSettings": {"storageRootDirectory": "stowhub-data/copy"}}]}`: "inside the other",
		`{"mirrors": [{}]}`:                                                           "it needs a driver",
		`{"mirrors": [{"driver": "hub"}]}`:                                            "needs hubSettings.url",
		`{"mirrors": [{"driver": "aws", "port": 1}]}`:                                 `"port" is not a key of a mirror`,
		`{"mirrors": [{"driver": "aws", "name": "a b"}]}`:                             "name must be",
		`{"mirrors": [{"driver": "aws", "name": "mirror-2"}, {"driver": "aws"}]}`:     "that of an earlier one",
		`{"driver": "aws", "mirrors": [{"driver": "aws"}]}`:                           "needs the disk driver",
		`{"mirrors": [` + strings.Repeat(`{"driver": "aws"},`, 8) + `{"name": "x"}]}`: "up to 8",
	} {
		if _, _, err := load(t, "c.json", text, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", text, err, want)
		}
	}
}
