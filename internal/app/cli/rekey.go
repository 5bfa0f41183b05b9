package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/base/keyfile"
)

type rekeyed struct {
	Folder  string `json:"folder"`
	KeyFile string `json:"keyFile"`
}

func (r rekeyed) text() string { return r.Folder + " now opens only with " + r.KeyFile }

func (a *app) newRekeyCommand() *cobra.Command {
	var nextFile string
	cmd := &cobra.Command{
		Use:   "rekey --new-key FILE",
		Short: "Give an encrypted data folder another key",
		Long: `Give an encrypted data folder another key, and with it the config's mirrors that use the same key file.
No stored file is rewritten, and the hub may be running. After a crash either the old key or the new one
opens each folder, and it is safe to run this again.`,
		Example: "  stowhub keygen --storage --out new.key\n  stowhub rekey --new-key new.key",
		Args:    cobra.NoArgs,
	}
	chooseFolder := a.addDataFolderFlags(cmd)
	cmd.Flags().StringVar(&nextFile, "new-key", "", "the `FILE` of the new key, which 'stowhub keygen --storage' makes")
	cmd.RunE = func(*cobra.Command, []string) error {
		if nextFile == "" {
			return usagef("--new-key must name the new key's file; 'stowhub keygen --storage --out FILE' makes one")
		}
		cfg, current, err := chooseFolder()
		if err != nil {
			return err
		}
		if current == nil {
			return usagef("rekey needs the present key, in encryption.keyFile or --encryption-key; 'stowhub migrate' encrypts a plain folder")
		}
		return a.rekey(cfg, *current, nextFile)
	}
	return cmd
}

func (a *app) rekey(cfg *config.Config, current disk.Key, nextFile string) error {
	if info, err := os.Stat(nextFile); err == nil && !info.Mode().IsRegular() {
		return usagef("--new-key must be a file: a key that came through a pipe may be kept nowhere")
	}
	next, err := keyfile.ReadStorage(nextFile)
	if err != nil {
		return fmt.Errorf("--new-key: %w", err)
	}
	if *next == current {
		return usagef("the new key is the present one")
	}
	keyfile.Sync(nextFile)
	change := func(dir string) error {
		if err := disk.Rekey(dir, current, *next); err != nil {
			return err
		}
		return a.out.print(rekeyed{dir, nextFile})
	}
	if err := change(cfg.Disk.StorageRootDirectory); err != nil {
		return err
	}
	for _, m := range cfg.Mirrors {
		if !isSameFile(m.Disk.EncryptionKeyFile, cfg.Disk.EncryptionKeyFile) {
			continue
		}
		if err := change(m.Disk.StorageRootDirectory); errors.Is(err, drivers.ErrNoStore) {
			a.out.warn(m.Name, "this mirror has no store; if its disk is only missing, run this again when it is back")
		} else if err != nil {
			return fmt.Errorf("the mirror %s still needs the old key: %w", m.Name, err)
		}
	}
	a.out.hint("Name the new key in encryption.keyFile before the hub next starts. Earlier copies of the folder still need the old one.")
	return nil
}

func isSameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && os.SameFile(first, second)
}
