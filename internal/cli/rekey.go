package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/keyfile"
)

func (a *app) newRekeyCommand() *cobra.Command {
	var nextFile string
	cmd := &cobra.Command{
		Use:   "rekey --new-key FILE",
		Short: "Give an encrypted data folder another key",
		Long: `Give an encrypted data folder another key. No stored file is rewritten, and the hub may be running.
After a crash either the old key or the new one opens the folder, and it is safe to run this again.`,
		Example: "  stowhub keygen --storage --out new.key\n  stowhub rekey --new-key new.key",
		Args:    cobra.NoArgs,
	}
	chooseFolder := a.addDataFolderFlags(cmd)
	cmd.Flags().StringVar(&nextFile, "new-key", "", "the `FILE` of the new key, which 'stowhub keygen --storage' makes")
	cmd.RunE = func(*cobra.Command, []string) error {
		if nextFile == "" {
			return usagef("--new-key must name the new key's file; 'stowhub keygen --storage --out FILE' makes one")
		}
		dir, current, err := chooseFolder()
		if err != nil {
			return err
		}
		if current == nil {
			return usagef("rekey needs the present key, in encryption.keyFile or --encryption-key; 'stowhub migrate' encrypts a plain folder")
		}
		next, err := keyfile.ReadStorage(nextFile)
		if err != nil {
			return fmt.Errorf("--new-key: %w", err)
		}
		keyfile.Sync(nextFile)
		if err := disk.Rekey(dir, *current, *next); err != nil {
			return err
		}
		a.out.hint(fmt.Sprintf("%s now opens only with %s. Name that in encryption.keyFile before the hub next starts.", dir, nextFile))
		return nil
	}
	return cmd
}
