package cli

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/history"
)

const timeForms = `TIME is an age such as 90m, 2h or 3d; a date such as 2030-01-31, for the start of that day in local
time; or RFC 3339, as 'stowhub versions' prints it.`

type listedVersion client.Version

func (v listedVersion) text() string {
	size, state := strconv.FormatInt(v.Size, 10), "old"
	if v.Deleted {
		size, state = "-", "deleted"
	} else if v.Current {
		state = "current"
	}
	return fmt.Sprintf("%s  %s  %12s  %s", history.FormatTime(v.Since), v.ID, size, state)
}

func (a *app) newVersionsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "versions NAME",
		Short: "List a file's versions, from the latest back",
		Long: `List a file's versions, from the latest back: when each was stored, its id and its size.

Give the time to 'get --at' or 'rollback --to', or the id to 'get --version'.`,
		Example:           "  stowhub versions notes.txt",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			from, err := a.openBucket(cmd.Context(), toRead)
			if err != nil {
				return err
			}
			past, err := history.Of(cmd.Context(), from)
			if err != nil {
				return err
			}
			return a.printVersions(cmd.Context(), past, from.Address(), args[0])
		},
	}
	a.addStoreFlags(cmd)
	return cmd
}

func (a *app) printVersions(ctx context.Context, past history.History, inBucket, typed string) error {
	if bucket.CleanName(typed) == "" || bucket.NamesFolder(typed) {
		return usagef("name one file; 'stowhub ls --deleted' finds those that are gone from a folder")
	}
	list, err := past.ListVersions(ctx, client.VersionQuery{Name: bucket.CleanName(typed)})
	if err != nil {
		return err
	}
	if history.IsOff(inBucket, list) {
		a.out.warn("", history.WhyOff)
	}
	if len(list.Versions) == 0 {
		return fmt.Errorf("%s: %w, and has no old versions; a folder has none of its own", typed, client.ErrNotFound)
	}
	for i := 0; i < len(list.Versions) && err == nil; i++ {
		err = a.out.print(listedVersion(list.Versions[i]))
	}
	return err
}

// parseTime reads a flag's TIME, and says what a date stands for.
func (a *app) parseTime(flag, text string) (time.Time, error) {
	at, isDate, err := history.ParseTime(text, time.Now())
	if err != nil {
		return at, usagef("--%s %q %w", flag, text, err)
	}
	if isDate {
		a.out.hint(fmt.Sprintf("%s stands for the start of that day in local time, %s.", text, at.Format(time.RFC3339)))
	}
	return at, nil
}
