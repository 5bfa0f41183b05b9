package cli

import (
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
)

type bucketUsage client.Usage

func (u bucketUsage) lines() []string {
	files, size := "Files        "+humanize.Comma(u.Files), "Size         "+humanize.IBytes(uint64(u.Bytes))
	if u.Quota.Files > 0 {
		files += " of " + humanize.Comma(u.Quota.Files)
	}
	if u.Quota.Bytes > 0 {
		size += " of " + humanize.IBytes(uint64(u.Quota.Bytes))
	}
	var day, week int64
	for _, hour := range u.Hours {
		if week += hour.Requests; time.Since(hour.Start) < 24*time.Hour {
			day += hour.Requests
		}
	}
	lines := []string{files, size}
	if u.Versions.Files > 0 {
		lines = append(lines, "Old versions "+oldVersions(drivers.Usage(u.Versions)))
	}
	if u.PartBytes > 0 {
		lines = append(lines, "Open uploads "+humanize.IBytes(uint64(u.PartBytes)))
	}
	lines = append(lines, "Requests     "+humanize.Comma(day)+" in the last day, "+humanize.Comma(week)+" in the last week")
	if r := u.Reservation; r != nil && r.CheckWritable(time.Now()) == nil {
		lines = append(lines, "Reservation  until "+r.ExpiresAt.Format(time.RFC3339))
	} else if r != nil {
		lines = append(lines, "Reservation  read-only since "+r.ExpiresAt.Format(time.RFC3339))
	}
	return lines
}

func (a *app) newUsageCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "usage",
		Short: "Show the bucket's size, quota and requests",
		Args:  cobra.NoArgs,
		RunE: a.withHub(func(cmd *cobra.Command, hub *client.Client, _ []string) error {
			usage, err := hub.Usage(cmd.Context())
			if err != nil {
				return err
			}
			return a.out.printTable(bucketUsage(usage))
		}),
	}
}
