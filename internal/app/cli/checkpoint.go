package cli

import (
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers/disk"
)

type checkpointMade struct {
	Folder      string `json:"folder"`
	Files       int64  `json:"files"`
	LinkedBytes int64  `json:"linkedBytes"`
	CopiedBytes int64  `json:"copiedBytes"`
}

func (c checkpointMade) text() string {
	return fmt.Sprintf("%s is a copy of the store. Files: %d, linked: %s, copied: %s",
		c.Folder, c.Files, humanize.IBytes(uint64(c.LinkedBytes)), humanize.IBytes(uint64(c.CopiedBytes)))
}

func (a *app) newCheckpointCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "checkpoint DIR",
		Short: "Copy a data folder as it is now. The hub may be running",
		Long: `Copy a data folder, with every change acknowledged so far, to the missing or empty folder DIR.
The hub may be running. On the same file system the copy shares the store's bytes by hard links, and
so shares their damage too; for a backup, choose another disk or copy DIR there afterwards.`,
		Example: "  stowhub checkpoint /mnt/backup/monday\n  stowhub check --store /mnt/backup/monday",
		Args:    cobra.ExactArgs(1),
	}
	chooseFolder := a.addDataFolderFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, key, err := chooseFolder()
		if err != nil {
			return err
		}
		if args[0] == "" || cfg.SharesFolderWith(config.ForFolder(args[0])) {
			return usagef("the copy needs a folder of its own, neither inside the data folder nor around it")
		}
		made, err := disk.Checkpoint(cmd.Context(), cfg.Disk.StorageRootDirectory, args[0], key)
		if err == nil {
			err = a.out.print(checkpointMade{args[0], made.Files, made.LinkedBytes, made.CopiedBytes})
		}
		if err == nil && made.Harmed > 0 {
			err = fmt.Errorf("%w: %d of its files are missing or cut short, in the copy too; 'stowhub check' names them", errStoreDamaged, made.Harmed)
		}
		return err
	}
	return cmd
}
