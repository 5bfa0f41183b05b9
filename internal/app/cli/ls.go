package cli

import (
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
)

type listedFile struct {
	Name     string    `json:"name"`
	Size     *int64    `json:"size,omitempty"`
	ETag     string    `json:"etag,omitempty"`
	Modified time.Time `json:"modified,omitzero"`

	long bool
}

func (f listedFile) text() string {
	if !f.long {
		return f.Name
	}
	size, modified := "-", "-"
	if f.Size != nil {
		size = strconv.FormatInt(*f.Size, 10)
	}
	if !f.Modified.IsZero() {
		modified = f.Modified.Format(time.RFC3339)
	}
	return fmt.Sprintf("%12s  %-20s  %s", size, modified, f.Name)
}

func (a *app) newLsCommand() *cobra.Command {
	var long bool
	cmd := &cobra.Command{
		Use:               "ls [PREFIX]",
		Short:             "List the files whose names start with PREFIX",
		Example:           "  stowhub ls -l photos/",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			hub, err := a.openBucket(cmd.Context(), toRead)
			if err != nil {
				return err
			}
			opts := client.ListOptions{Stat: long || a.out.json}
			if len(args) == 1 {
				opts.Prefix = drivers.CleanPrefix(args[0])
			}
			for file, err := range hub.List(cmd.Context(), opts) {
				if err != nil {
					return err
				}
				line := listedFile{Name: file.Name, ETag: file.ETag, Modified: file.ModTime, long: long}
				if file.Size >= 0 {
					line.Size = &file.Size
				}
				if err := a.out.print(line); err != nil {
					return err
				}
			}
			return nil
		},
	}
	cmd.Flags().BoolVarP(&long, "long", "l", false, "show each file's size and time")
	a.addStoreFlags(cmd)
	return cmd
}
