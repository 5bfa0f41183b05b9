package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

func setHome(t *testing.T, home string) string {
	t.Setenv("HOME", home)
	t.Setenv("USERPROFILE", home)
	return home
}

const tildeFolders = `diskSettings.storageRootDirectory = "~/data"
mirrors = [{diskSettings = {storageRootDirectory = "~/mirror"}}]`

func TestTildeIsTheHomeFolder(t *testing.T) {
	home := setHome(t, t.TempDir())
	cfg, _ := mustLoad(t, "config.toml", tildeFolders+`
		tlsCertConfig = {keyFile = "~/f", certFile = "~/f", pfxFile = "~/f"}
		acmeConfig.configDir = "~/f"
		hubSettings.keyFile = "~/f"
		lina.tls = {port = 0, keyFile = "~/f", certFile = "~/f"}`, env{EnvEncryptionKeyFile: "~/f"})
	kit.Equal(t, cfg.Disk.StorageRootDirectory, filepath.Join(home, "data"))
	kit.Equal(t, cfg.Mirrors[0].Disk.StorageRootDirectory, filepath.Join(home, "mirror"))
	for _, path := range []string{
		cfg.TLS.KeyFile, cfg.TLS.CertFile, cfg.TLS.PFXFile, cfg.TLS.ACME.ConfigDir, cfg.Upstream.KeyFile, cfg.LiNa.TLS.KeyFile, cfg.LiNa.TLS.CertFile, cfg.Disk.EncryptionKeyFile,
	} {
		kit.Equal(t, path, filepath.Join(home, "f"))
	}
	write(t, filepath.Join(home, "hub.toml"), "pageSize = 7")
	cfg, _, err := Load("", env{"CONFIG_PATH": "~/hub.toml"}.get)
	kit.Check(t, err)
	kit.Equal(t, cfg.PageSize, 7)
}

func TestAStoreInAFolderNamedTildeStaysInUse(t *testing.T) {
	home := setHome(t, t.TempDir())
	mustLoad(t, "config.toml", tildeFolders, nil)
	for _, folder := range []string{"~/data", "~/mirror"} {
		kit.Check(t, os.MkdirAll(folder, 0o700))
	}
	cfg, _, err := Load("", env{}.get)
	kit.Check(t, err)
	kit.Equal(t, cfg.Disk.StorageRootDirectory, filepath.Join(home, "data"))

	write(t, "~/data/STOWHUB", "{}")
	write(t, "~/mirror/STOWHUB", "{}")
	cfg, warnings, err := Load("", env{}.get)
	kit.Check(t, err)
	kit.Equal(t, cfg.Disk.StorageRootDirectory+" "+cfg.Mirrors[0].Disk.StorageRootDirectory, "./~/data ./~/mirror")
	wantParts(t, strings.Join(warnings, "\n"), "is read as ./~/data", "mirror mirror-1: diskSettings.storageRootDirectory is read as ./~/mirror")
}

func TestTildeThatIsNoHomeFolder(t *testing.T) {
	setHome(t, "")
	wantError(t, "config.toml", tildeFolders, nil, "diskSettings.storageRootDirectory starts with ~", "write the whole path")
	_, warnings := mustLoad(t, "config.toml", `diskSettings.storageRootDirectory = "~ann/data"`, nil)
	wantParts(t, strings.Join(warnings, "\n"), "is read as ./~ann/data")
}
