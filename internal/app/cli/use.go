package cli

import (
	"cmp"
	"errors"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/internal/app/defaults"
)

type savedDefaults struct {
	defaults.Saved
	File string `json:"file"`
}

func (s savedDefaults) lines() []string {
	return []string{
		"hub   " + escapeText(cmp.Or(s.Hub, "(none)")),
		"key   " + escapeText(cmp.Or(s.KeyFile, "(none)")),
		"file  " + escapeText(s.File),
	}
}

func (a *app) newUseCommand() *cobra.Command {
	var forget bool
	cmd := &cobra.Command{
		Use:   "use [--hub URL] [--key FILE]",
		Short: "Save the hub and the key file for later commands, or show them",
		Long: `Save the hub's URL and the path of the key file, so that later commands need neither.
A flag or a variable still beats what is saved. With no flag, show what is saved.`,
		Example: "  stowhub use --hub https://hub.example.com --key me.key",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := refuseEmpty(cmd, "hub", "key"); err != nil {
				return err
			}
			path, changes := defaults.Path(a.getenv), a.hubURL+a.keyFile != ""
			switch {
			case a.association != "":
				return usagef("an association token is not saved: set %s", envAssociation)
			case path == "":
				return errors.New("there is no config folder to save in: set XDG_CONFIG_HOME to a full path")
			case forget && changes:
				return usagef("--forget excludes --hub and --key")
			case forget:
				return defaults.Forget(path)
			}
			saved, err := defaults.Load(path)
			if err == nil && changes {
				saved, err = a.saveDefaults(path, saved)
			}
			if err != nil {
				return err
			}
			for _, setting := range [][2]string{{envHubURL, saved.Hub}, {envKeyFile, saved.KeyFile}} {
				if set := a.getenv(setting[0]); set != "" && setting[1] != "" && set != setting[1] {
					a.out.warn("", setting[0]+" is set, and beats what is saved")
				}
			}
			return a.out.printTable(savedDefaults{saved, path})
		},
	}
	cmd.Flags().BoolVar(&forget, "forget", false, "remove what is saved; the key file stays")
	return cmd
}

// saveDefaults saves only what a later command could use.
func (a *app) saveDefaults(path string, saved defaults.Saved) (_ defaults.Saved, err error) {
	if a.hubURL != "" {
		if _, err := a.connectTo(a.hubURL, nil); err != nil {
			return saved, err
		}
		saved.Hub = strings.TrimSpace(a.hubURL)
	}
	if a.keyFile != "" {
		if _, err := a.loadKey(); err != nil {
			return saved, err
		}
		if saved.KeyFile, err = filepath.Abs(a.keyFile); err != nil {
			return saved, err
		}
	}
	if !utf8.ValidString(saved.Hub + saved.KeyFile) {
		return saved, usagef("%s cannot be saved, since it is not UTF-8: set %s", saved.KeyFile, envKeyFile)
	}
	return saved, defaults.Save(path, saved)
}

// orSaved returns given, or else the saved setting that pick chooses.
func (a *app) orSaved(given string, pick func(defaults.Saved) string) (string, error) {
	path := defaults.Path(a.getenv)
	if given != "" || path == "" {
		return given, nil
	}
	saved, err := defaults.Load(path)
	return pick(saved), err
}

func savedHub(saved defaults.Saved) string     { return saved.Hub }
func savedKeyFile(saved defaults.Saved) string { return saved.KeyFile }
