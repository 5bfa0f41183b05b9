package cli

import (
	"cmp"
	"fmt"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/store/versions"
)

// counters are a disk.Stats.
type counters struct {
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

// storeStats has the old versions apart from Files and LogicalBytes.
type storeStats struct {
	counters
	Versions drivers.Usage `json:"versions,omitzero"`
}

func (s storeStats) lines() []string {
	logical := s.LogicalBytes + s.Versions.Bytes
	size := func(bytes int64) string { return humanize.IBytes(uint64(bytes)) }
	saving := func(bytes int64) string {
		return fmt.Sprintf("%s (%.1f%%)", size(bytes), 100*float64(bytes)/float64(max(logical, 1)))
	}
	scrubbed := "never"
	if !s.LastScrub.IsZero() {
		scrubbed = s.LastScrub.Format(time.RFC3339)
	}
	lines := []string{
		"Files               " + humanize.Comma(s.Files),
		"Distinct contents   " + humanize.Comma(s.Contents),
		"Logical size        " + size(s.LogicalBytes),
	}
	if s.Versions.Files > 0 {
		lines = append(lines, "Old versions        "+oldVersions(s.Versions))
	}
	return append(lines,
		"Stored size         "+size(s.StoredBytes),
		"Saved               "+saving(logical-s.StoredBytes),
		"  by deduplication  "+saving(logical-s.UniqueBytes),
		"  by compression    "+saving(s.UniqueBytes-s.StoredBytes),
		"With the index      "+size(s.DiskBytes),
		"Free on the disk    "+size(s.FreeBytes),
		"Damaged contents    "+humanize.Comma(s.DamagedContents),
		"Last scrub          "+scrubbed,
	)
}

func (a *app) newStatsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "stats",
		Short: "Show a data folder's logical and stored size, and the savings",
		Long:  "Show a data folder's logical and stored size, and the savings. The hub may be running.",
		Args:  cobra.NoArgs,
	}
	chooseFolder := a.addDataFolderFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, key, err := chooseFolder()
		if err != nil {
			return err
		}
		stats, err := disk.Peek(cfg.Disk.StorageRootDirectory, key, func(folder *disk.Driver) (storeStats, error) {
			all, err := folder.Stats()
			old, oldErr := versions.Total(cmd.Context(), folder)
			all.Files, all.LogicalBytes = all.Files-old.Files, all.LogicalBytes-old.Bytes
			return storeStats{counters(all), old}, cmp.Or(err, oldErr)
		})
		if err != nil {
			return err
		}
		stats.LastScrub = stats.LastScrub.UTC()
		return a.out.printTable(stats)
	}
	return cmd
}
