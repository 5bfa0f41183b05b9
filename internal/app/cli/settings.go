package cli

import (
	"cmp"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/app/server"
	"github.com/stowhub/stowhub/internal/base/homepath"
)

func addConfigFlag(cmd *cobra.Command, file *string) {
	cmd.Flags().StringVar(file, "config", "", "read settings from `FILE` (default $CONFIG_PATH, else ./config.toml or ./config.json)")
}

// loadConfig shows each of a bad config's problems on a line of its own.
func (a *app) loadConfig(file string, getenv func(string) string) (*config.Config, []string, error) {
	cfg, warnings, err := config.Load(file, getenv)
	if err == nil {
		warnings = append(warnings, cfg.IdleVariables(a.environ, envHubURL, envKeyFile, envAssociation, envBackupPassword)...)
	}
	if problems, ok := err.(interface{ Unwrap() []error }); ok {
		for _, problem := range problems.Unwrap() {
			a.out.failure("", problem)
		}
		err = reportedError{err}
	}
	return cfg, warnings, err
}

// warnings is the log of a store that a command opens by itself.
func (a *app) warnings() *slog.Logger {
	return server.NewLogger(a.out.stderr, slog.LevelWarn, a.out.json)
}

func addEncryptionKeyFlag(cmd *cobra.Command, file *string) {
	cmd.Flags().StringVar(file, "encryption-key", "", "`FILE` that holds the key of an encrypted data folder (default $"+config.EnvEncryptionKeyFile+")")
	checkFirst(cmd, func() error { return refuseEmpty(cmd, "encryption-key") })
}

func keySettingOf(cmd *cobra.Command) string {
	if store := cmd.Flag("store"); store != nil && store.Changed {
		return "--encryption-key"
	}
	if cmd.Flag("from-encryption-key") != nil {
		return "--from-encryption-key or --to-encryption-key"
	}
	return "encryption.keyFile in the config"
}

// refuseEmpty keeps an unset shell variable from passing for a flag's default.
func refuseEmpty(cmd *cobra.Command, flags ...string) error {
	for _, name := range flags {
		if flag := cmd.Flag(name); flag.Changed && flag.Value.String() == "" {
			return usagef("--%s is empty", name)
		}
	}
	return nil
}

// folderAt returns the settings of a data folder that a flag names.
func (a *app) folderAt(dir, keyFile string) config.Disk {
	return config.Disk{StorageRootDirectory: dir, EncryptionKeyFile: cmp.Or(keyFile, a.pathIn(config.EnvEncryptionKeyFile))}
}

// pathIn reads a variable that names a file. Without a home folder ~ stays, and the file is missing.
func (a *app) pathIn(variable string) string {
	path, _, _ := homepath.Expand(a.getenv(variable))
	return path
}

// addConfiguredStoreFlags lets cmd name a store, which by default is the one that serve would use.
func (a *app) addConfiguredStoreFlags(cmd *cobra.Command) (chooseStore func() (*config.Config, error)) {
	var dir, file, keyFile string
	cmd.Flags().StringVar(&dir, "store", "", "the data folder `DIR` (default: the one that 'stowhub serve' would use)")
	addConfigFlag(cmd, &file)
	addEncryptionKeyFlag(cmd, &keyFile)
	return func() (cfg *config.Config, err error) {
		if cfg = config.ForFolder(dir); !cmd.Flags().Changed("store") {
			if cfg, _, err = a.loadConfig(file, a.getenv); err != nil {
				return nil, err
			}
		} else if dir == "" || file != "" {
			return nil, usagef("--store needs a folder, and excludes --config")
		}
		cfg.Disk.EncryptionKeyFile = a.folderAt("", cmp.Or(keyFile, cfg.Disk.EncryptionKeyFile)).EncryptionKeyFile
		return cfg, nil
	}
}

// addDataFolderFlags is addConfiguredStoreFlags for a command that needs a data folder.
func (a *app) addDataFolderFlags(cmd *cobra.Command) (chooseFolder func() (*config.Config, *disk.Key, error)) {
	chooseStore := a.addConfiguredStoreFlags(cmd)
	return func() (*config.Config, *disk.Key, error) {
		cfg, err := chooseStore()
		if err != nil {
			return nil, nil, err
		}
		if cfg.Driver != "disk" {
			return nil, nil, usagef("%s works on a data folder, and the configured driver is %s", cmd.Name(), cfg.Driver)
		}
		key, err := server.KeyOf(cfg.Disk)
		return cfg, key, err
	}
}
