package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/reopen"
)

type reopened struct {
	Address string `json:"address"`
	Locked  bool   `json:"locked"`
}

func (r reopened) text() string {
	if r.Locked && r.Address == records.AllOfS3 {
		return "S3 is open, with every issued key ended and every bucket private"
	}
	if r.Locked {
		return r.Address + " is open, with every file private, its tokens revoked and no reservation"
	}
	return r.Address + " is open, as recorded"
}

func (a *app) newReopenCommand() *cobra.Command {
	var all, locked, asRecorded bool
	cmd := &cobra.Command{
		Use:   "reopen (--locked | --as-recorded) (ADDRESS... | --all)",
		Short: "Decide on the buckets that a repair has closed",
		Long: `Open the buckets that a repair closed because their private marks, revocations or reservations
may be among the lost changes. 'stowhub check' lists them. Stop the hub first.

--locked exposes nothing: every file turns private until its owner unmarks it, the reservation
goes, and the tokens are revoked. As after 'stowhub revoke', the address then refuses stacks.js's
tokens for good. --as-recorded trusts what is left, so a lost mark or revocation no longer holds.

The name s3_ stands for all S3 buckets. --locked ends the issued keys, and makes the buckets private.`,
	}
	chooseFolder := a.addDataFolderFlags(cmd)
	cmd.Flags().BoolVar(&all, "all", false, "every closed bucket, and the addresses that have nothing here")
	cmd.Flags().BoolVar(&locked, "locked", false, "make every file private, revoke the tokens and drop the reservation")
	cmd.Flags().BoolVar(&asRecorded, "as-recorded", false, "trust the records that are left")
	cmd.RunE = func(cmd *cobra.Command, addresses []string) error {
		if all == (len(addresses) > 0) {
			return usagef("name the addresses, or give --all")
		}
		if locked == asRecorded {
			return usagef("give one of --locked and --as-recorded")
		}
		for _, address := range addresses {
			if err := auth.CheckAddress(address); err != nil && address != records.AllOfS3 {
				return usagef("%q: %w", address, err)
			}
		}
		cfg, key, err := chooseFolder()
		if err != nil {
			return err
		}
		store, err := disk.Open(cfg.Disk.StorageRootDirectory, disk.Options{Key: key, MustExist: true, Logger: a.warnings()})
		if err != nil {
			return err
		}
		return errors.Join(a.reopen(cmd.Context(), store, addresses, locked), store.Close())
	}
	return cmd
}

func (a *app) reopen(ctx context.Context, store *disk.Driver, addresses []string, locked bool) error {
	opened, err := reopen.Buckets(ctx, store, addresses, locked)
	if errors.Is(err, reopen.ErrNoneClosed) {
		a.out.hint("No bucket is closed.")
		return nil
	}
	for _, address := range opened {
		if err == nil {
			err = a.out.print(reopened{address, locked})
		}
	}
	return err
}
