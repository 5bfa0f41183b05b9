package cli

import (
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/config"
)

func addConfigFlag(cmd *cobra.Command, file *string) {
	cmd.Flags().StringVar(file, "config", "", "read settings from `FILE` (default $CONFIG_PATH, else ./config.toml or ./config.json)")
}

// loadConfig shows each of a bad config's problems on a line of its own.
func (a *app) loadConfig(file string, getenv func(string) string) (*config.Config, []string, error) {
	cfg, warnings, err := config.Load(file, getenv)
	if problems, ok := err.(interface{ Unwrap() []error }); ok {
		for _, problem := range problems.Unwrap() {
			a.out.failure("", problem)
		}
		err = reportedError{err}
	}
	return cfg, warnings, err
}

// addDataFolderFlags lets cmd name a data folder, which by default is the one that serve would use.
func (a *app) addDataFolderFlags(cmd *cobra.Command) (dataFolder func() (string, error)) {
	var dir, file string
	cmd.Flags().StringVar(&dir, "store", "", "the data folder `DIR` (default: the one that 'stowhub serve' would use)")
	addConfigFlag(cmd, &file)
	return func() (string, error) {
		if cmd.Flags().Changed("store") {
			if dir == "" || file != "" {
				return "", usagef("--store needs a folder, and excludes --config")
			}
			return dir, nil
		}
		cfg, _, err := a.loadConfig(file, a.getenv)
		if err != nil {
			return "", err
		}
		if cfg.Driver != "disk" {
			return "", usagef("%s works on a data folder, and the configured driver is %s", cmd.Name(), cfg.Driver)
		}
		return cfg.Disk.StorageRootDirectory, nil
	}
}
