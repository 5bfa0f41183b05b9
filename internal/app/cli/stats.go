package cli

import (
	"fmt"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/drivers/disk"
)

type storeStats struct {
	ID              string    `json:"id"`
	Files           int64     `json:"files"`
	LogicalBytes    int64     `json:"logicalBytes"`
	Contents        int64     `json:"contents"`
	UniqueBytes     int64     `json:"uniqueBytes"`
	StoredBytes     int64     `json:"storedBytes"`
	DiskBytes       int64     `json:"diskBytes"`
	FreeBytes       int64     `json:"freeBytes"`
	DamagedContents int64     `json:"damagedContents"`
	LastScrub       time.Time `json:"lastScrub,omitzero"`
}

func (s storeStats) lines() []string {
	size := func(bytes int64) string { return humanize.IBytes(uint64(bytes)) }
	saving := func(bytes int64) string {
		return fmt.Sprintf("%s (%.1f%%)", size(bytes), 100*float64(bytes)/float64(max(s.LogicalBytes, 1)))
	}
	scrubbed := "never"
	if !s.LastScrub.IsZero() {
		scrubbed = s.LastScrub.Format(time.RFC3339)
	}
	return []string{
		"Files               " + humanize.Comma(s.Files),
		"Distinct contents   " + humanize.Comma(s.Contents),
		"Logical size        " + size(s.LogicalBytes),
		"Stored size         " + size(s.StoredBytes),
		"Saved               " + saving(s.LogicalBytes-s.StoredBytes),
		"  by deduplication  " + saving(s.LogicalBytes-s.UniqueBytes),
		"  by compression    " + saving(s.UniqueBytes-s.StoredBytes),
		"With the index      " + size(s.DiskBytes),
		"Free on the disk    " + size(s.FreeBytes),
		"Damaged contents    " + humanize.Comma(s.DamagedContents),
		"Last scrub          " + scrubbed,
	}
}

func (a *app) newStatsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "stats",
		Short: "Show a data folder's logical and stored size, and the savings",
		Long:  "Show a data folder's logical and stored size, and the savings. The hub may be running.",
		Args:  cobra.NoArgs,
	}
	chooseFolder := a.addDataFolderFlags(cmd)
	cmd.RunE = func(*cobra.Command, []string) error {
		cfg, key, err := chooseFolder()
		if err != nil {
			return err
		}
		stats, err := disk.ReadStats(cfg.Disk.StorageRootDirectory, key)
		if err != nil {
			return err
		}
		stats.LastScrub = stats.LastScrub.UTC()
		return a.out.printTable(storeStats(stats))
	}
	return cmd
}
